package llmapi

import (
	"net/http"
	"strconv"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// StatusOutcome says what an HTTP status means for the provider's health.
func StatusOutcome(status int) routerdv1.Outcome {
	switch {
	case status/100 == 2:
		return routerdv1.Outcome_OUTCOME_OK
	case status == http.StatusTooManyRequests:
		return routerdv1.Outcome_OUTCOME_RATE_LIMITED
	case status == http.StatusRequestTimeout, status == http.StatusGatewayTimeout:
		return routerdv1.Outcome_OUTCOME_TIMEOUT
	case http.StatusUnauthorized <= status && status <= http.StatusNotFound:
		// A revoked key, an empty account or a retired model: the client chose none of them.
		return routerdv1.Outcome_OUTCOME_ERROR
	case status/100 == 4:
		return routerdv1.Outcome_OUTCOME_REJECTED
	}
	return routerdv1.Outcome_OUTCOME_ERROR
}

// RetryAfter returns how long a provider asked to be left alone, from 0 to a day.
func RetryAfter(header http.Header, now time.Time) time.Duration {
	const maxSeconds = 24 * 60 * 60
	var seconds float64
	if ms, err := strconv.ParseFloat(header.Get("Retry-After-Ms"), 64); err == nil {
		seconds = ms / 1000
	} else if date, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		seconds = date.Sub(now).Seconds()
	} else {
		seconds, _ = strconv.ParseFloat(header.Get("Retry-After"), 64) // 0 if absent or malformed
	}
	if seconds > 0 { // false for NaN too
		return time.Duration(min(seconds, maxSeconds) * float64(time.Second))
	}
	return 0
}
