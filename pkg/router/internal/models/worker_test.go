package models

import (
	"testing"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

func TestANewBranchHasItsParentsModelUntilItIsCopied(t *testing.T) {
	learned := mech.NewLearner(nil).Model()
	busy := &worker{running: true} // so that the queue stays as it is
	busy.published.Store(&map[Key]*mech.Model{{Fingerprint: 1}: learned})
	for parent := uint64(1); parent <= 2; parent++ {
		busy.enqueue([]machine.Sample{{Sample: &record.Sample{CopyOf: new(parent)}, List: &record.PriceList{Fingerprint: parent + 1}}})
	}
	for fingerprint, want := range map[uint64]*mech.Model{1: learned, 2: learned, 3: learned, 4: nil} {
		if got := busy.model(Key{Fingerprint: fingerprint}); got != want {
			t.Errorf("branch %d has the model %p, want %p", fingerprint, got, want)
		}
	}
}
