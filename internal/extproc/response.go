package extproc

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_proc/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"

	"github.com/routerd/routerd/internal/llmapi"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// handleResponse answers the response's messages. It returns what to report, if anything.
func (s *server) handleResponse(x *exchange, c *call) (*routerdv1.FeedbackEvent, error) {
	headers, err := x.awaitResponseHeaders()
	if err != nil {
		if c.polls || s.hungUp(err) {
			return nil, err
		}
		return &routerdv1.FeedbackEvent{Outcome: routerdv1.Outcome_OUTCOME_CANCELLED, WaitedSeconds: c.seconds()}, err
	}
	header := headerOf(headers)
	body := &responseBody{x: x, ended: headers.GetEndOfStream() || x.responseMode == filterv3.ProcessingMode_NONE}
	httpStatus, _ := strconv.Atoi(header.Get(":status")) // Envoy has checked it

	var event *routerdv1.FeedbackEvent
	switch {
	case httpStatus/100 == 2 && c.decision != nil:
		event, err = s.handleAnswer(c, header, body)
	case c.polls || c.decision == nil:
		body.err = x.replyToResponseHeaders(c.announce(), streamed)
		return nil, body.finish(nil)
	default:
		event, err = s.handleFailure(c, httpStatus, header, body)
	}
	if event != nil && !c.polls {
		event.Quota = llmapi.Quota(header, time.Now())
	}
	return event, err
}

func (c *call) seconds() float64 { return time.Since(c.start).Seconds() }

// announce tells the client who served, and on what decision.
func (c *call) announce() *extprocv3.HeaderMutation {
	change := &extprocv3.HeaderMutation{SetHeaders: []*corev3.HeaderValueOption{set(providerHeader, c.provider)}}
	if c.decision != nil {
		change.SetHeaders = append(change.SetHeaders, set(decisionHeader, c.decision.GetDecisionId()))
	}
	return change
}

// handleAnswer follows a 2xx response, which may still end in a failure.
func (s *server) handleAnswer(c *call, header http.Header, body *responseBody) (*routerdv1.FeedbackEvent, error) {
	change, mode := c.announce(), body.x.responseMode
	if llmapi.IsStream(header) {
		mode = streamed
		if encoding := header.Get("Content-Encoding"); c.addedUsage && (encoding == "" || encoding == "identity") {
			body.hider, change.RemoveHeaders = &llmapi.UsageHider{}, []string{"content-length"}
		}
	}
	body.err = body.x.replyToResponseHeaders(change, mode)

	event := &routerdv1.FeedbackEvent{}
	watcher := llmapi.Watcher{OnFirstToken: func() { event.FirstTokenSeconds = c.seconds() }}
	if c.stored {
		watcher.OnID = func(id string) { s.noteStored(c, id) }
	}
	if c.answer != nil && !c.background {
		watcher.Copy = c.answer
	}
	result, unreadable := llmapi.ReadResponse(c.api, header, body, watcher)
	err := body.finish(nil)
	event.Outcome, event.Usage, event.ResponseId = result.Outcome, result.Usage, result.ID

	switch {
	case result.Outcome != routerdv1.Outcome_OUTCOME_UNSPECIFIED: // even if the client hung up on the last event
		if event.Outcome == routerdv1.Outcome_OUTCOME_OK {
			event.LatencySeconds = c.seconds()
		}
	case c.polls:
		return nil, err
	case c.background, s.hungUp(err), body.x.responseMode == filterv3.ProcessingMode_NONE, err == nil && unreadable != nil:
		// The answer goes on out of sight. The router estimates it, unless its usage comes later.
		event.Outcome, event.Usage = routerdv1.Outcome_OUTCOME_OK, nil
		c.answer.release()
	case err != nil: // Envoy does not say whether the client or the provider broke it off
		event.Outcome, event.WaitedSeconds = routerdv1.Outcome_OUTCOME_CANCELLED, c.seconds()
	default: // the body ended, and the answer did not
		event.Outcome = routerdv1.Outcome_OUTCOME_ERROR
	}
	if err == nil && unreadable != nil {
		s.log.Warn("ext_proc could not read a response for usage", "decision_id", c.decision.GetDecisionId(), "error", unreadable)
	}
	if c.background { // time in a queue says nothing of the provider's speed
		event.LatencySeconds, event.FirstTokenSeconds = 0, 0
	}
	if event.Outcome != routerdv1.Outcome_OUTCOME_OK && event.Outcome != routerdv1.Outcome_OUTCOME_CANCELLED && event.Usage.GetEstimated() {
		event.Usage = nil // a failure costs only what the provider says that it does
	}
	return event, err
}

// handleFailure tells Envoy whether to try the next provider. That can depend on the body, as with
// an empty account's 400, so the verdict from the status is corrected if Envoy agrees to buffer.
func (s *server) handleFailure(c *call, httpStatus int, header http.Header, body *responseBody) (*routerdv1.FeedbackEvent, error) {
	change, mode := c.announce(), body.x.responseMode
	if s.retries.offer(c.retryKey, c.after(c.outcome(httpStatus, ""))) {
		change.SetHeaders = append(change.SetHeaders, set(retryHeader, "1"))
	}
	if c.retryKey != (retryKey{}) && !c.shadow() {
		mode = buffered
	}
	body.err = body.x.replyToResponseHeaders(change, mode)

	text := llmapi.ReadError(header, body)
	event := &routerdv1.FeedbackEvent{Outcome: c.outcome(httpStatus, text), RetryAfterSeconds: llmapi.RetryAfter(header, time.Now()).Seconds()}
	if event.Outcome == routerdv1.Outcome_OUTCOME_TIMEOUT {
		event.WaitedSeconds = c.seconds()
	}
	next, ownFault := c.after(event.Outcome), c.addedUsage && httpStatus/100 == 4 && strings.Contains(text, "stream_options")
	if ownFault {
		s.refusesUsageOption.Store(providerKey{c.pool, c.provider}, true)
		next = c.attempt
	}
	correction := &extprocv3.HeaderMutation{RemoveHeaders: []string{retryHeader}}
	switch {
	case mode != buffered || !body.ended:
		correction = nil
	case s.retries.offer(c.retryKey, next):
		correction = &extprocv3.HeaderMutation{SetHeaders: []*corev3.HeaderValueOption{set(retryHeader, "1")}}
		if ownFault {
			event = nil // the same provider is asked again
		}
	}
	return event, body.finish(correction)
}

func (c *call) outcome(httpStatus int, body string) routerdv1.Outcome {
	if httpStatus == http.StatusNotFound && c.continues {
		return routerdv1.Outcome_OUTCOME_REJECTED // it is the history that is gone
	}
	return llmapi.FailureOutcome(httpStatus, body)
}
