package router

import (
	"maps"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// A pool has a branch, with a model of its own, for each set of terms that replicas hold, so that
// those which disagree do not mix their statistics. New terms start from a copy of the branch last
// used with the same embedder: a roll-out keeps what was learned. One machine has a single branch.

// branchIdle is how long a branch is kept unused while another goes on. Terms that return after
// that start from a copy again, and not from where they left off.
const branchIdle = time.Hour

// branchFor returns the roster's own branch, or else the one that it would copy, or nil.
func branchFor(pool *record.Pool, roster *record.Roster) (found *record.Branch) {
	for _, b := range pool.GetBranches() {
		switch {
		case b.Embedder != roster.Embedder:
		case b.Terms == roster.Terms:
			return b
		case found == nil || b.Used > found.Used:
			found = b
		}
	}
	return found
}

// useBranch notes that a roster is in use, and gives it a branch if it has none.
func (c *change) useBranch(roster *record.Roster) {
	pool, now := c.pool(roster.Pool), c.now.UnixNano()
	own := branchFor(pool, roster)
	if own == nil || own.Terms != roster.Terms {
		own = c.newBranch(roster, own)
		pool.Branches = append(pool.Branches, own)
	}
	pool.Branches = slices.DeleteFunc(pool.Branches, func(b *record.Branch) bool {
		idle := b.Embedder == own.Embedder && own.Used-b.Used > int64(branchIdle)
		if idle {
			c.lessons = append(c.lessons, lesson{&record.Lesson{Roster: b.Roster, Forget: true}, c.roster(b.Roster)})
		}
		return idle
	})
	own.Used = max(own.Used, now)
}

func (c *change) newBranch(roster *record.Roster, parent *record.Branch) *record.Branch {
	b := &record.Branch{Roster: roster.Id, Embedder: roster.Embedder, Terms: roster.Terms, Heeds: map[uint64]int64{}}
	if parent != nil {
		for terms, until := range parent.Heeds {
			if until > c.now.Add(-c.maxAge).UnixNano() {
				b.Heeds[terms] = min(until, c.now.UnixNano())
			}
		}
		b.Attempts, b.Answered = maps.Clone(parent.Attempts), maps.Clone(parent.Answered)
		c.lessons = append(c.lessons, lesson{&record.Lesson{Roster: roster.Id, CopyOf: new(parent.Terms)}, roster})
	}
	b.Heeds[roster.Terms] = math.MaxInt64
	return b
}

// heeds reports whether a branch learns from what was decided under a roster at a time.
func heeds(b *record.Branch, roster *record.Roster, time int64) bool {
	return b.Embedder == roster.Embedder && time < b.Heeds[roster.Terms]
}

// teach gives a lesson from the given time to each branch that heeds it.
func (c *change) teach(roster *record.Roster, time int64, l *record.Lesson) {
	for _, b := range c.pool(roster.Pool).Branches {
		if heeds(b, roster, time) {
			own := proto.CloneOf(l)
			own.Roster = b.Roster
			c.lessons = append(c.lessons, lesson{own, c.roster(b.Roster)})
		}
	}
}
