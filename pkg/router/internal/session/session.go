// Package session remembers where each conversation last went. Its state is in memory only, and
// it is told the time.
package session

import (
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	maxSessions = 100_000
	maxIdle     = time.Hour
)

// Session is a conversation's latest turn. The zero value is a conversation that is not known.
type Session struct {
	Provider string
	Failed   bool  // that provider gave no answer
	Tokens   int   // that the provider has seen, and so may have cached
	time     int64 // in Unix nanoseconds
}

// Table holds the conversations most recently active. It is safe for concurrent use.
type Table struct {
	cache *lru.Cache[uint64, Session]
}

// NewTable returns an empty table.
func NewTable() *Table {
	cache, _ := lru.New[uint64, Session](maxSessions) // fails only for a size below 1
	return &Table{cache}
}

// Key returns the hash by which a conversation is stored, or 0 for an empty id.
func Key(poolName, id string) uint64 {
	if id == "" {
		return 0
	}
	return record.Hash([]byte(poolName+"\x00"+id)) | 1
}

// Find returns a conversation, unless it has been idle too long.
func (t *Table) Find(key uint64, now time.Time) Session {
	if key == 0 {
		return Session{}
	}
	found, _ := t.cache.Get(key)
	if now.Sub(time.Unix(0, found.time)) > maxIdle {
		return Session{}
	}
	return found
}

// Record notes who holds a decision's conversation, unless a later turn is known.
func (t *Table) Record(d decision.Decision) {
	if d.Session == 0 || d.Server() == "" {
		return
	}
	if known, _ := t.cache.Peek(d.Session); known.time > d.Time {
		return
	}
	tokens := int(d.InputTokens)
	if usage := d.Report.GetUsage(); usage != nil {
		tokens = int(usage.InputTokens) + int(usage.OutputTokens)
	}
	t.cache.Add(d.Session, Session{Provider: d.Server(), Failed: d.Failed(), Tokens: tokens, time: d.Time})
}
