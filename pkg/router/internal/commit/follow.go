package commit

import (
	"errors"
	"log/slog"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// Follow commits consecutive entries of a log, the last of which is at position.
//
// An entry that panics would do so on every try, and on every replica. It is skipped, with its stack
// in the daemon's log, and its sender's callers get an error in place of an acknowledgement.
func (w *Writer) Follow(log string, position uint64, entries [][]byte) error {
	var own map[uint64][]machine.Result
	err := w.apply(func(t *machine.Transaction) { own = t.ApplyLog(log, position, entries) })
	switch {
	case err == nil:
		for sequence, results := range own {
			w.replica.answer(sequence, applied{results: results})
		}
		return nil
	case !errors.Is(err, state.ErrPanic) || len(entries) == 0:
		return err
	case len(entries) == 1:
		return w.skip(log, position, entries[0], err)
	}
	for i, entry := range entries { // find the one to blame
		if err := w.Follow(log, position-uint64(len(entries)-1-i), [][]byte{entry}); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) skip(log string, position uint64, encoded []byte, cause error) error {
	if err := w.apply(func(t *machine.Transaction) { t.SkipTo(log, position, [][]byte{encoded}) }); err != nil {
		return err
	}
	slog.Error("an entry of the cluster's log could not be applied, and is skipped", "position", position, "error", cause)
	if entry := new(record.Entry); proto.Unmarshal(encoded, entry) == nil && entry.Origin == w.origin {
		w.replica.answer(entry.Sequence, applied{err: cause})
	}
	return nil
}
