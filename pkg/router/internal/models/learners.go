package models

import (
	"log/slog"
	"runtime/debug"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// learners are the learners of one pool's branches.
type learners struct {
	byKey map[Key]*learner
	// Since the last checkpoint.
	journal   []uint64 // the numbers of the samples
	forgotten []Key
}

type learner struct {
	*mech.Learner
	priceList uint64      // any with its key
	unsaved   bool        // it has learned since its checkpoint
	model     *mech.Model // nil if it has learned since this was made
}

func (ls *learners) get(list *record.PriceList) *learner {
	l := record.EnsureEntry(&ls.byKey, keyOf(list))
	if l.Learner == nil {
		l.Learner = mech.NewLearner(nil)
	}
	l.priceList = list.Id
	return l
}

// blocksFor returns the first blocks of a list that hold so many features. A learner is widened only
// when a sample needs it: its work grows with the square of its width, and many pools never see a system prompt.
func blocksFor(list *record.PriceList, features int) (blocks []int) {
	size := 1 // the constant
	for _, block := range list.Blocks {
		if size >= features {
			break
		}
		blocks, size = append(blocks, int(block)), size+int(block)
	}
	return blocks
}

func (ls *learners) learn(s machine.Sample) {
	// A restart learns the sample again, so a panic here would keep the daemon from ever starting.
	defer func() {
		if cause := recover(); cause != nil {
			slog.Error("a sample could not be learned, and is left out", "pool", s.List.Pool, "panic", cause, "stack", string(debug.Stack()))
		}
	}()
	ls.journal = append(ls.journal, s.Number)
	key := keyOf(s.List)
	if s.Forget {
		delete(ls.byKey, key)
		ls.forgotten = append(ls.forgotten, key)
		return
	}
	l := ls.get(s.List)
	l.unsaved, l.model = true, nil
	if s.CopyOf == nil {
		features := record.UnpackFeatures(s.Features)
		l.Widen(blocksFor(s.List, len(features)))
		samples := []mech.Sample{unpack(s.Sample, features)}
		for _, other := range s.Beside {
			samples = append(samples, unpack(other, features))
		}
		l.LearnSideBySide(samples)
	} else if parent := ls.byKey[Key{key.Embedder, *s.CopyOf}]; parent != nil {
		l.Learner = parent.Clone()
	}
}

func unpack(s *record.Sample, features []float64) mech.Sample {
	return mech.Sample{
		Provider: s.Provider, Model: s.Model, Query: s.Query, Features: features, Value: s.Value, Weight: s.Weight,
		Length: s.Length, PaperStage: int(s.PaperStage), Explored: s.Explored, Offline: s.Offline, Retract: s.Retract,
	}
}

func (ls *learners) models() map[Key]*mech.Model {
	all := make(map[Key]*mech.Model, len(ls.byKey))
	for key, l := range ls.byKey {
		if l.model == nil {
			l.model = l.Model()
		}
		all[key] = l.model
	}
	return all
}
