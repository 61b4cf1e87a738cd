package server

import (
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const backupChunkBytes = 256 << 10

var errBackupStalled = status.Errorf(codes.DeadlineExceeded, "the client took no part of the backup for %s", bodyTimeout)

// Backup streams the state file. The copy holds a read transaction, which keeps the file from
// growing, so it runs behind a pipe that can be broken when the client stalls.
func (r rpcs) Backup(_ *pb.BackupRequest, stream pb.RouterService_BackupServer) error {
	file, copier := io.Pipe()
	defer file.Close()
	go func() {
		var err error
		defer func() { copier.CloseWithError(err) }()
		defer r.server.recoverInto(stream.Context(), pb.RouterService_Backup_FullMethodName, &err)
		err = r.Router.Backup(copier)
	}()
	stall := time.AfterFunc(bodyTimeout, func() { copier.CloseWithError(errBackupStalled) })
	defer stall.Stop()

	for {
		chunk := make([]byte, backupChunkBytes)
		n, err := io.ReadFull(file, chunk)
		last := err == io.EOF || err == io.ErrUnexpectedEOF // a wrapped one is the copy's own failure
		switch {
		case !stall.Reset(bodyTimeout):
			return errBackupStalled
		case err != nil && !last:
			return err
		}
		if err := stream.Send(&pb.BackupResponse{Chunk: chunk[:n]}); err != nil || last {
			return err
		}
	}
}
