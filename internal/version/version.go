// Package version names the build that is running.
package version

import "runtime/debug"

// release is set by scripts/release, through the linker's -X flag.
var release string

// String returns the release's name, or else the version that Go derived from the checkout.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
