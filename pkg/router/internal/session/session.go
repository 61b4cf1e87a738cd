// Package session remembers which provider holds each conversation, and each history that a request
// can continue by its id. All of it follows from the decisions and their reports, so replicas
// agree, and a restart reads it back. It keeps hashes and no text, and it is told the time.
package session

import (
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// maxIdle ends a conversation that nothing pins.
	maxIdle = time.Hour

	// Conversations that open with the same words share an inferred id, so a new one must join the
	// provider of any that may still be pinned. A tool loop is taken to be over after maxToolTime.
	maxToolTime = 15 * time.Minute
	// maxOpenings is how often an opening with tools may repeat before it is clear that no loop follows it.
	maxOpenings = 32
)

// Session is what is known of a request's conversation. The zero value is a request that stands alone.
type Session struct {
	Provider string // that served the last turn; empty if there was none
	Pin      record.Pin
	Failed   bool    // that provider gave no answer
	Depth    int     // how many turns came before
	Tokens   int     // that the provider has seen, and so may have cached
	Stale    bool    // the last turn is older than the cache's lifetime
	Draw     float32 // that put the conversation in an arm of a comparison; 0 if none was kept
	Openings int     // how many conversations in a row opened alike before this one
}

// Key returns the hash by which a conversation is stored, or 0 for an empty id.
func Key(poolName, id string) uint64 {
	if id == "" {
		return 0
	}
	return record.Hash([]byte(poolName+"\x00"+id)) | 1
}

// AliasKey returns a conversation's second key, by which a pinned request is also looked up, or 0.
// For a named conversation it is narrower than the first, since subagents and the users of one
// prompt_cache_key share an id. For an inferred one it is wider: it leaves out the system prompt,
// which may hold the time.
func AliasKey(key uint64, traits *routerdv1.Traits) uint64 {
	if key == 0 || traits.GetOpening() == 0 {
		return 0
	}
	if traits.GetSessionInferred() {
		return traits.GetOpening()
	}
	return key ^ traits.GetOpening()
}

// Find returns the conversation with the given key, as it bears on a request with these traits.
func (t *Table) Find(poolName string, key uint64, traits *routerdv1.Traits, now time.Time) Session {
	last, known := t.find(poolName, key, traits)
	pinned := traits.GetPinned() || traits.GetHeldHistory() != ""
	idle := now.Sub(time.Unix(0, last.at.time))
	s := Session{Provider: last.provider, Failed: last.failed, Depth: int(last.depth) + 1, Tokens: int(last.tokens), Stale: idle > last.lifetime, Draw: last.draw}
	switch {
	case pinned && known:
		s.Pin = record.Pin_PIN_HELD
	case pinned:
		return Session{Pin: record.Pin_PIN_UNKNOWN}
	case !known:
		return Session{}
	case traits.GetFirstTurn():
		return last.openAlike(len(traits.GetTools()) > 0, now)
	case idle > maxIdle:
		return Session{Draw: last.draw}
	}
	return s
}

// openAlike returns a new conversation that has the id of an earlier one.
func (e entry) openAlike(withTools bool, now time.Time) Session {
	s := Session{Openings: int(e.openings) + 1}
	since := now.Add(-maxToolTime).UnixNano()
	if e.pinnedAt > since || withTools && e.at.time > since && s.Openings < maxOpenings {
		s.Provider, s.Pin, s.Draw = e.provider, record.Pin_PIN_SHARED_ID, e.draw
	}
	return s
}
