//go:build !unix || solaris || aix

package state

import "os"

// unlock has nothing to do where a child does not inherit bbolt's lock.
func unlock(*os.File) {}
