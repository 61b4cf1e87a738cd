package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy a running daemon's state to a file",
		Long: "Copy a running daemon's state to a file, which appears whole or not at all.\n" +
			"To restore it, start the daemon with --state set to a copy of the file.",
		Args: arguments(1, 1),
	}
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := args[0]
		if err := checkReplaceable(path); err != nil {
			return err
		}
		var size int64
		err := conn.call(func(client routerdv1.RouterServiceClient) error {
			return writeAtomically(path, func(w io.Writer) (err error) {
				size, err = download(cmd.Context(), client, w)
				return err
			})
		})
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"file": path, "bytes": size})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %d bytes to %s\n", size, printable(path))
		return err
	}
	return cmd
}

// checkReplaceable refuses above all a daemon's own state file: the daemon would go on
// writing to a file with no name, and lose all that when it stopped.
func checkReplaceable(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file; name the file to write", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		return fmt.Errorf("%s is in use, probably as a daemon's state; name another file", path)
	}
	return nil
}

func download(ctx context.Context, client routerdv1.RouterServiceClient, w io.Writer) (size int64, err error) {
	stream, err := client.Backup(ctx, &routerdv1.BackupRequest{})
	if err != nil {
		return 0, err
	}
	for {
		reply, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return size, nil
		}
		if err != nil {
			return 0, err
		}
		if _, err := w.Write(reply.Chunk); err != nil {
			return 0, err
		}
		size += int64(len(reply.Chunk))
	}
}

// writeAtomically leaves path either as it was, or durable with all that fill wrote and mode 0600.
func writeAtomically(path string, fill func(io.Writer) error) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	partial, err := os.CreateTemp(dir.Name(), "."+filepath.Base(path)+".partial-*")
	if err != nil {
		return err
	}
	defer os.Remove(partial.Name())
	defer partial.Close()
	if err := fill(partial); err != nil {
		return err
	}
	if err := partial.Sync(); err != nil {
		return err
	}
	if err := os.Rename(partial.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}
