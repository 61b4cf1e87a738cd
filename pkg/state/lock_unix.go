//go:build unix && !solaris && !aix

package state

import (
	"os"
	"syscall"
)

// unlock releases a reader's lock. bbolt only closes the file, and then the lock lives on in any
// child that the program has forked and that has not reached exec, so that Open finds the file in use.
func unlock(file *os.File) { _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }
