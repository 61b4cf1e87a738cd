package config

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/routerd/routerd/internal/prices"
	"github.com/routerd/routerd/internal/textfile"
)

// Fingerprint changes with the content of the file at path, and of the price, token and
// certificate files that it names. Content, unlike a file's time or inode, shows every way of
// replacing it, Kubernetes' swap of a symbolic link included.
func Fingerprint(path string) [sha256.Size]byte {
	files := []string{path}
	if isRegular(path) {
		text, _ := textfile.Read(path, maxFileBytes)
		c, _, _ := decode(text, filepath.Dir(path)) // a broken file names no others
		files = append(files, c.namedFiles()...)
	}
	hash := sha256.New()
	for _, name := range files {
		if !isRegular(name) {
			continue
		}
		if f, err := os.Open(name); err == nil {
			n, _ := io.Copy(hash, io.LimitReader(f, prices.MaxFileBytes))
			fmt.Fprintln(hash, n)
			f.Close()
		}
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// isRegular keeps Fingerprint from draining a pipe.
func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func (c Config) namedFiles() []string {
	var files []string
	if c.Prices != nil {
		files = append(files, c.Prices.File)
	}
	if c.TLS != nil {
		files = append(files, c.TLS.CertFile, c.TLS.KeyFile, c.TLS.ClientCAFile)
	}
	for _, token := range c.Auth.Tokens {
		files = append(files, token.File)
	}
	return files
}

// CheckReload refuses next if it differs from c in a key that a running daemon cannot change.
func (c Config) CheckReload(next Config) error {
	var keys []string
	fixed := func(key string, same bool) {
		if !same {
			keys = append(keys, key)
		}
	}
	fixed("listen", c.Listen == next.Listen)
	fixed("state", c.State == next.State)
	fixed("cluster", reflect.DeepEqual(c.Cluster, next.Cluster))
	fixed("log", c.Log == next.Log)
	fixed("tls", (c.TLS == nil) == (next.TLS == nil))
	if len(keys) > 0 {
		return fmt.Errorf("%s: this change needs a restart", strings.Join(keys, ", "))
	}
	return nil
}
