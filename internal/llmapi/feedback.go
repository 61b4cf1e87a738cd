package llmapi

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ExpandResponses returns the batch with each event's http_status, error_body and headers replaced
// by what they say. What the caller has stated stands, and the caller's events are not changed.
func ExpandResponses(req *routerdv1.FeedbackRequest, now time.Time) *routerdv1.FeedbackRequest {
	if !slices.ContainsFunc(req.GetEvents(), quotesResponse) {
		return req
	}
	events := slices.Clone(req.GetEvents())
	for i, event := range events {
		if quotesResponse(event) {
			events[i] = expandResponse(event, now)
		}
	}
	return &routerdv1.FeedbackRequest{Events: events}
}

func quotesResponse(e *routerdv1.FeedbackEvent) bool {
	return e.GetHttpStatus() != 0 || e.GetErrorBody() != "" || len(e.GetHeaders()) > 0
}

func expandResponse(quoting *routerdv1.FeedbackEvent, now time.Time) *routerdv1.FeedbackEvent {
	e := proto.CloneOf(quoting)
	switch {
	case e.Outcome != routerdv1.Outcome_OUTCOME_UNSPECIFIED:
	case e.ErrorBody == "" && e.HttpStatus/100 == 2:
		e.Outcome = routerdv1.Outcome_OUTCOME_OK
	case e.ErrorBody != "" || e.HttpStatus != 0:
		e.Outcome = FailureOutcome(int(e.HttpStatus), e.ErrorBody)
	}
	if e.Outcome == routerdv1.Outcome_OUTCOME_TIMEOUT {
		e.WaitedSeconds = cmp.Or(e.WaitedSeconds, e.LatencySeconds)
	}

	header := http.Header{}
	for name, value := range e.Headers {
		header.Set(name, value)
	}
	if e.Outcome != routerdv1.Outcome_OUTCOME_OK {
		e.RetryAfterSeconds = cmp.Or(e.RetryAfterSeconds, RetryAfter(header, now).Seconds())
	}
	e.Quota = cmp.Or(e.Quota, Quota(header, now))
	e.HttpStatus, e.ErrorBody, e.Headers = 0, "", nil
	return e
}
