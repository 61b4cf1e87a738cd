package router

import (
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	maxSessions = 100_000
	sessionIdle = time.Hour
)

// session is where a conversation last went.
type session struct {
	provider string
	tokens   int   // that the provider has seen, and so may have cached
	time     int64 // of the latest turn, in Unix nanoseconds
}

// sessions remembers the conversations most recently active. It is kept in memory only.
type sessions struct {
	cache *lru.Cache[uint64, session]
}

func newSessions() *sessions {
	cache, _ := lru.New[uint64, session](maxSessions) // fails only for a size below 1
	return &sessions{cache}
}

func sessionKey(pool, id string) uint64 { return hash64([]byte(pool+"\x00"+id)) | 1 }

func (s *sessions) find(key uint64, now time.Time) session {
	found, _ := s.cache.Get(key)
	if now.Sub(time.Unix(0, found.time)) > sessionIdle {
		return session{}
	}
	return found
}

// remember notes who holds a decision's conversation, unless a later turn is known.
func (s *sessions) remember(d decision) {
	if d.Session == 0 || d.server() == "" {
		return
	}
	if known, _ := s.cache.Peek(d.Session); known.time > d.Time {
		return
	}
	tokens := int(d.InputTokens)
	if usage := d.Report.GetUsage(); usage != nil {
		tokens = int(usage.InputTokens) + int(usage.OutputTokens)
	}
	s.cache.Add(d.Session, session{provider: d.server(), tokens: tokens, time: d.Time})
}
