package extproc

import (
	"net/http"
	"time"

	"github.com/cespare/xxhash/v2"
	lru "github.com/hashicorp/golang-lru/v2"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Envoy's own retry repeats the same body on the same route, so it cannot reach a fallback.
// A listener in front of the one with ext_proc can: its retry passes through routerd again.
// That listener gives each request a retryIDHeader, and retries a response that has a retryHeader.

const (
	maxRetries   = 10_000      // that are offered and not yet taken
	maxRetryWait = time.Minute // longer than any back-off
)

// attempt is a decision, and how many of its providers have failed.
type attempt struct {
	decision *routerdv1.RouteResponse
	failed   int
}

func (a attempt) provider() string {
	if a.failed == 0 {
		return a.decision.GetProvider()
	}
	return a.decision.GetFallbacks()[a.failed-1]
}

// shadow reports whether the gateway must do exactly what it would without routerd.
func (a attempt) shadow() bool { return a.decision.GetReason() == routerdv1.Reason_REASON_SHADOW }

// after returns the attempt that follows an outcome. Its decision is nil if there is none.
func (a attempt) after(outcome routerdv1.Outcome) attempt {
	if outcome == routerdv1.Outcome_OUTCOME_REJECTED || a.shadow() || a.decision.GetPinned() || a.failed >= len(a.decision.GetFallbacks()) {
		return attempt{}
	}
	return attempt{a.decision, a.failed + 1}
}

// retryKey covers the request itself, so that no other request can be served on its decision.
type retryKey struct{ id, path, body uint64 }

func retryKeyOf(header http.Header, body string) retryKey {
	id := header.Get(retryIDHeader)
	if id == "" {
		return retryKey{}
	}
	return retryKey{xxhash.Sum64String(id), xxhash.Sum64String(header.Get(":path")), xxhash.Sum64String(body)}
}

// retries holds the next attempt of each request that Envoy was told to send again.
type retries struct{ offers *lru.Cache[retryKey, offer] }

type offer struct {
	attempt
	made time.Time
}

func newRetries() retries {
	offers, _ := lru.New[retryKey, offer](maxRetries) // fails only for a size below 1
	return retries{offers}
}

// offer reports whether there is an attempt to make, and an Envoy that would make it.
func (r retries) offer(key retryKey, next attempt) bool {
	if key == (retryKey{}) || next.decision == nil {
		return false
	}
	r.offers.Add(key, offer{next, time.Now()})
	return true
}

// take returns the attempt that was offered, once. Its decision is nil for a new request.
func (r retries) take(key retryKey) attempt {
	if o, ok := r.offers.Peek(key); ok && r.offers.Remove(key) && time.Since(o.made) < maxRetryWait {
		return o.attempt
	}
	return attempt{}
}
