package router

import (
	"crypto/rand"
	"fmt"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// checkpointLessons bounds the lessons that a restart learns again. Between checkpoints a commit
// writes only its lessons, which are a thousandth of the size of the matrices that they change.
const checkpointLessons = 4096

// space names a branch's model.
type space struct {
	pool, embedder string
	terms          uint64
}

func spaceOf(roster *record.Roster) space { return space{roster.Pool, roster.Embedder, roster.Terms} }

func (s space) key() []byte { return fmt.Appendf(nil, "%s\x00%s\x00%x", s.pool, s.embedder, s.terms) }

// mirror is the part of the state that is kept in memory, as of one commit.
type mirror struct {
	progress  *record.Progress
	learners  map[space]*learner
	forgotten []space // since the last checkpoint
	journal   int     // lessons stored since the last checkpoint
}

type learner struct {
	*mech.Learner
	roster  uint64 // any that describes its space
	unsaved bool   // it has learned since its checkpoint
}

// lesson is a stored lesson with the roster that says which model it is for.
type lesson struct {
	*record.Lesson
	roster *record.Roster
}

func (m *mirror) learner(roster *record.Roster) *learner {
	s := spaceOf(roster)
	if m.learners[s] == nil {
		blocks := make([]int, len(roster.Blocks))
		for i, size := range roster.Blocks {
			blocks[i] = int(size)
		}
		m.learners[s] = &learner{Learner: mech.NewLearner(blocks), roster: roster.Id}
	}
	return m.learners[s]
}

func (m *mirror) learn(l lesson) {
	m.journal++
	s := spaceOf(l.roster)
	if l.Forget {
		delete(m.learners, s)
		m.forgotten = append(m.forgotten, s)
		return
	}
	learner := m.learner(l.roster)
	learner.unsaved = true
	if l.CopyOf == nil {
		learner.Learn(mech.Lesson{
			Provider: l.Provider, Query: l.Query, Features: unpack(l.Features), Value: l.Value,
			Length: l.Length, PaperStage: int(l.PaperStage), Offline: l.Offline, Retract: l.Retract,
		})
	} else if parent := m.learners[space{s.pool, s.embedder, *l.CopyOf}]; parent != nil {
		learner.Learner = parent.Clone()
	}
}

// model returns nil for a space that has had no lesson.
func (m *mirror) model(s space) *mech.Model {
	if m.learners[s] == nil {
		return nil
	}
	return m.learners[s].Model()
}

// checkpoint stores the learners in place of their lessons. Call checkpointed once that is committed.
func (m *mirror) checkpoint(tx *state.Tx) {
	for _, s := range m.forgotten {
		tx.Delete(state.Models, s.key())
	}
	for s, learner := range m.learners {
		if learner.unsaved {
			encoded, err := learner.MarshalBinary()
			tx.Fail(err)
			put(tx, state.Models, s.key(), &record.Checkpoint{Roster: learner.roster, Learner: encoded})
		}
	}
	for back := range uint64(m.journal) {
		tx.Delete(state.Lessons, numberKey(m.progress.Lessons-1-back))
	}
}

func (m *mirror) checkpointed() {
	m.journal, m.forgotten = 0, nil
	for _, learner := range m.learners {
		learner.unsaved = false
	}
}

// load makes memory match the state.
func (r *Router) load(tx *state.Tx) error {
	m := &mirror{learners: map[space]*learner{}}
	m.progress, _ = get[record.Progress](tx, state.Meta, progressKey)
	if m.progress.Secret == nil {
		m.progress.Secret = []byte(rand.Text())
	}
	rosters := newReader(tx)
	tx.Scan(state.Models, nil, func(key, value []byte) bool {
		checkpoint := decode[record.Checkpoint](tx, value)
		if err := m.learner(rosters.roster(checkpoint.Roster)).UnmarshalBinary(checkpoint.Learner); err != nil {
			tx.Fail(fmt.Errorf("model %q: %w", key, err))
		}
		return true
	})
	tx.Scan(state.Lessons, nil, func(_, value []byte) bool {
		l := decode[record.Lesson](tx, value)
		m.learn(lesson{l, rosters.roster(l.Roster)})
		return true
	})
	pools := map[string]*record.Pool{}
	tx.Scan(state.Pools, nil, func(name, value []byte) bool {
		pools[string(name)] = decode[record.Pool](tx, value)
		return true
	})
	newest := newestID(tx, m.progress)
	if err := tx.Err(); err != nil {
		return err // a checkpoint of half a mirror would lose the rest for good
	}
	models := map[space]*mech.Model{}
	for s, learner := range m.learners {
		models[s] = learner.Model()
	}

	r.mirror = m
	r.mu.Lock()
	defer r.mu.Unlock()
	r.models, r.secret = models, m.progress.Secret
	for name, stored := range pools {
		r.livePool(name).stored = stored
	}
	if newest != nil {
		r.pending.lastTime = max(r.pending.lastTime, keyTime(newest))
	}
	return nil
}
