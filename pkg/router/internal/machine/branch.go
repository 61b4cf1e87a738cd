package machine

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// A pool has a branch, with a model of its own, for each configuration fingerprint that replicas
// hold, so that those which disagree do not mix their statistics. A new fingerprint starts from a
// copy of the branch last used with the same embedder: a roll-out keeps what was learned.
// One machine has a single branch.

// branchIdle is how long a branch is kept unused while another goes on. A fingerprint that returns
// after that starts from a copy again, and not from where it left off.
const branchIdle = time.Hour

// useBranch notes that a price list is in use, and gives it a branch if it has none.
func (t *Transaction) useBranch(list *record.PriceList) {
	stored := t.pool(list.Pool)
	own := stored.BranchFor(list)
	if own == nil || own.Fingerprint != list.Fingerprint {
		own = t.newBranch(list, own)
		stored.Branches = append(stored.Branches, own)
	}
	clock := t.changes.Progress.Clock
	t.forgetBranches(stored, func(b *record.Branch) bool {
		return b != own && b.Embedder == own.Embedder && min(own.Used, clock)-b.Used > int64(branchIdle)
	})
	if own.PriceList != list.Id && len(list.Blocks) > len(t.reader.PriceList(own.PriceList).Blocks) {
		own.PriceList = list.Id // a later release has added features, which its samples must describe
	}
	own.Used = clock
}

// forgetBranches removes the branches that match, with their models.
func (t *Transaction) forgetBranches(stored *record.Pool, matches func(*record.Branch) bool) {
	stored.Branches = slices.DeleteFunc(stored.Branches, func(b *record.Branch) bool {
		if !matches(b) {
			return false
		}
		t.addToBranch(b, &record.Sample{Forget: true})
		return true
	})
}

func (t *Transaction) newBranch(list *record.PriceList, parent *record.Branch) *record.Branch {
	b := &record.Branch{PriceList: list.Id, Embedder: list.Embedder, Fingerprint: list.Fingerprint, LearnsUntil: map[uint64]int64{}}
	if parent != nil {
		for fingerprint, until := range parent.LearnsUntil {
			if until > t.now.Add(-t.maxAge).UnixNano() {
				b.LearnsUntil[fingerprint] = min(until, t.now.UnixNano())
			}
		}
		b.Tries, b.AnsweredTry = maps.Clone(parent.Tries), maps.Clone(parent.AnsweredTry)
		t.addToBranch(b, &record.Sample{CopyOf: new(parent.Fingerprint)})
	}
	b.LearnsUntil[list.Fingerprint] = math.MaxInt64
	return b
}

// learnsFrom reports whether a branch learns from what was decided under a price list at a time.
func learnsFrom(b *record.Branch, list *record.PriceList, at int64) bool {
	return b.Embedder == list.Embedder && at < b.LearnsUntil[list.Fingerprint]
}
