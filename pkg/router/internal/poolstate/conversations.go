package poolstate

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/choose"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/promptcache"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/session"
	"github.com/routerd/routerd/pkg/state"
)

const (
	// A tool can return before the news of the last turn has arrived. Then a short wait is better than a guess.
	reportWait  = 100 * time.Millisecond // for the gateway's report, which has the response's id
	replicaWait = 50 * time.Millisecond  // for another replica's decision
	pollEvery   = 2 * time.Millisecond

	// recalledDecisions of each pool are read at the start. That takes a fraction of a second.
	recalledDecisions = 100_000
)

var untrainedCache = new(promptcache.Model)

func (s *State) cacheModel() *promptcache.Model {
	if model := s.cache.Load(); model != nil {
		return model
	}
	return untrainedCache
}

// Resume prepares a request that carries a provider's state. It waits a moment if the holder is
// not known yet, and adds a held history to the size of an input that was estimated without it.
func (s *State) Resume(ctx context.Context, p *pool.Pool, req *choose.Request, now func() time.Time, clustered bool) error {
	traits := req.GetTraits()
	held := traits.GetHeldHistory() != ""
	if !held && !traits.GetPinned() {
		return nil
	}
	var wait time.Duration
	switch key := req.GetSessionId(); {
	case len(p.Providers) == 1 || len(req.GetAllow()) == 1:
	case held && key == "":
		wait = reportWait
	case clustered && key != "":
		wait = replicaWait
	}
	found := s.awaitHolder(ctx, p, req, now(), wait)
	if held && found.Pin == record.Pin_PIN_UNKNOWN && traits.GetRequireHolder() {
		return status.Errorf(codes.NotFound, "traits.held_history: no provider of pool %q is known to hold it", p.Name)
	}
	if held && (req.GetInputTokens() == 0 || traits.GetInputTokensHigh() > 0) {
		req.Tokens = min(req.Tokens+found.Tokens, money.MaxTokens)
	}
	return nil
}

func (s *State) awaitHolder(ctx context.Context, p *pool.Pool, req *choose.Request, now time.Time, wait time.Duration) session.Session {
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	key, until := session.Key(p.Name, req.GetSessionId()), time.Now().Add(wait)
	for {
		found := s.table.sessions.Find(p.Name, key, req.GetTraits(), now)
		if found.Pin != record.Pin_PIN_UNKNOWN || !time.Now().Before(until) || ctx.Err() != nil {
			return found
		}
		time.Sleep(pollEvery)
	}
}

// cacheChanges holds the copies of the pools' cache models that one commit changes.
type cacheChanges map[*State]*promptcache.Model

func (c cacheChanges) of(s *State) *promptcache.Model {
	if c[s] == nil {
		c[s] = s.cacheModel().Clone()
	}
	return c[s]
}

func (c cacheChanges) publish() {
	for s, model := range c {
		s.cache.Store(model)
	}
}

// followConversations takes what a commit says of conversations and prompt caches.
func (t *Table) followConversations(changes *machine.Changes, own []decision.Decision) {
	caches := cacheChanges{}
	for _, d := range own {
		caches.of(t.Pool(d.List.Pool)).AddDecision(d)
	}
	for _, d := range changes.Foreign {
		t.sessions.Record(d)
		caches.of(t.Pool(d.List.Pool)).AddDecision(d)
	}
	for _, u := range changes.Updates {
		t.sessions.Record(u.Decision)
		if u.Event.GetUsage() != nil {
			caches.of(t.Pool(u.Decision.List.Pool)).AddUsage(u.Decision)
		}
	}
	caches.publish()
}

// recallConversations learns the same from each pool's latest stored decisions.
func (t *Table) recallConversations(tx *state.Tx) {
	caches := cacheChanges{}
	decision.NewReader(tx).Latest(recalledDecisions, func(d decision.Decision) {
		s := t.Pool(d.List.Pool)
		if caches[s] == nil {
			caches[s] = new(promptcache.Model)
		}
		t.sessions.Record(d)
		caches[s].AddDecision(d)
		caches[s].AddUsage(d)
	})
	caches.publish()
}
