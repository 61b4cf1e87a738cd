package cluster

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/routerd/routerd/pkg/router"
)

// seedHeader marks a log's first message as standing for the snapshot that it names.
const seedHeader = "Routerd-Seed"

var (
	errOwnHistory = errors.New("the state file has a history of its own, and the cluster has another: " +
		"move the file away to take the cluster's, or seed a new cluster from it under another cluster.name")
	errLostLog = errors.New("the state file belongs to a log that this NATS does not have, or has no longer: " +
		"check cluster.nats and cluster.name; move the file away to take what is there now; " +
		"or, if the log is lost, start one replica with cluster.reseed: true to seed a new one")
	errDiverged = errors.New("NATS has lost entries that this replica applied: move the state file away to take what is left, " +
		"or delete the stream and start one replica with cluster.reseed: true")
)

// join returns the log, once the state is known to be a point in it. It never overwrites a state
// that holds anything which the log does not.
func (r *Replica) join(ctx context.Context) (*sharedLog, error) {
	place, err := r.Router.Place()
	if err != nil {
		return nil, err
	}
	maySeed := place.Log == "" || r.config.Reseed
	log, err := openLog(ctx, r.js, r.config, maySeed)
	switch {
	case err != nil:
		return nil, err
	case place.History == "":
		return log, nil
	case place.Log == log.id:
		return log, log.verify(ctx, place)
	case maySeed:
		return log, r.seed(ctx, log, place)
	default:
		return nil, errLostLog
	}
}

// verify catches a server that acknowledged entries and then lost them, as after a power cut.
func (l *sharedLog) verify(ctx context.Context, place router.Place) error {
	stream, state, err := l.inspect(ctx)
	if err != nil {
		return err
	}
	if state.LastSeq < place.Position {
		return errDiverged
	}
	switch last, err := stream.GetMsg(ctx, place.Position); {
	case errors.Is(err, jetstream.ErrMsgNotFound): // trimmed
	case err != nil:
		return unreachable(err)
	case !place.Follows(last.Data):
		return errDiverged
	}
	return nil
}

// seed makes this state the start of an empty log. Of replicas that race, the one whose message
// comes first wins. A state equal to the winner's, such as a copy of its file, joins as well.
func (r *Replica) seed(ctx context.Context, log *sharedLog, place router.Place) error {
	stream, state, err := log.inspect(ctx)
	if err != nil {
		return err
	}
	if state.LastSeq == 0 {
		r.link.fail(errCatchingUp)
		name := log.id + "/seed/" + r.run
		if err := r.upload(ctx, log, name); err != nil {
			return err
		}
		marker := &nats.Msg{Subject: log.subject, Header: nats.Header{seedHeader: {name}}, Data: []byte(place.History)}
		if _, err := r.js.PublishMsg(ctx, marker, jetstream.WithExpectLastSequence(0)); err != nil {
			if _, state, _ = log.inspect(ctx); state.LastSeq == 0 { // else the first message shows who won
				return unreachable(err)
			}
		}
	}
	switch first, err := stream.GetMsg(ctx, 1); {
	case err == nil && first.Header.Get(seedHeader) != "" && string(first.Data) == place.History:
		r.logger.Info("this replica's state is the cluster's seed")
		return r.Router.Commit(log.id, 1)
	case err != nil && !errors.Is(err, jetstream.ErrMsgNotFound):
		return unreachable(err)
	case place.Log != "":
		return errLostLog
	default:
		return errOwnHistory
	}
}
