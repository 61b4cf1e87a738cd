package llmapi

import (
	"net/http"
	"strconv"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxWaitSeconds bounds what a header can ask for.
const maxWaitSeconds = 24 * 60 * 60

// RetryAfter returns how long a provider asked to be left alone, from 0 to a day.
func RetryAfter(header http.Header, now time.Time) time.Duration {
	var seconds float64
	if ms, err := strconv.ParseFloat(header.Get("Retry-After-Ms"), 64); err == nil {
		seconds = ms / 1000
	} else if date, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		seconds = date.Sub(now).Seconds()
	} else {
		seconds, _ = strconv.ParseFloat(header.Get("Retry-After"), 64) // 0 if absent or malformed
	}
	if seconds > 0 { // false for NaN too
		return time.Duration(min(seconds, maxWaitSeconds) * float64(time.Second))
	}
	return 0
}

// Quota reads the rate-limit headers of OpenAI, Anthropic and the hosts that copy either.
// It returns nil if there are none.
func Quota(header http.Header, now time.Time) *routerdv1.Quota {
	var q routerdv1.Quota
	q.RemainingRequests, q.RequestsResetSeconds = scarcest(header, now, "requests")
	q.RemainingTokens, q.TokensResetSeconds = scarcest(header, now, "tokens", "input-tokens")
	if q.RemainingRequests == nil && q.RemainingTokens == nil {
		return nil
	}
	return &q
}

// scarcest returns the least that is left of any limit on these units, and when that one is full again.
func scarcest(header http.Header, now time.Time, units ...string) (least *int64, resetSeconds float64) {
	consider := func(remainingHeader, resetHeader string) {
		remaining, err := strconv.ParseInt(header.Get(remainingHeader), 10, 64)
		if err == nil && remaining >= 0 && (least == nil || remaining < *least) { // Azure sends -1 for no limit
			least, resetSeconds = &remaining, secondsUntil(header.Get(resetHeader), now)
		}
	}
	for _, unit := range units {
		consider("anthropic-ratelimit-"+unit+"-remaining", "anthropic-ratelimit-"+unit+"-reset")
		for _, period := range []string{"", "-minute", "-day"} {
			consider("x-ratelimit-remaining-"+unit+period, "x-ratelimit-reset-"+unit+period)
		}
		if unit == "requests" {
			consider("x-ratelimit-remaining", "x-ratelimit-reset")
		}
	}
	return least, resetSeconds
}

// secondsUntil reads a duration, a date, a number of seconds or a Unix time. Anything else gives 0.
func secondsUntil(reset string, now time.Time) float64 {
	const leastUnixSeconds, leastUnixMilliseconds = 1e9, 1e12
	seconds, _ := strconv.ParseFloat(reset, 64)
	if duration, err := time.ParseDuration(reset); err == nil {
		seconds = duration.Seconds()
	} else if date, err := time.Parse(time.RFC3339, reset); err == nil {
		seconds = date.Sub(now).Seconds()
	} else if seconds >= leastUnixMilliseconds {
		seconds = (seconds - float64(now.UnixMilli())) / 1000
	} else if seconds >= leastUnixSeconds {
		seconds -= float64(now.Unix())
	}
	if seconds > 0 {
		return min(seconds, maxWaitSeconds)
	}
	return 0
}
