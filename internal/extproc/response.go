package extproc

import (
	"cmp"
	"io"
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

// handleResponse answers the response's messages and writes what they say into the event,
// whose outcome stands if the exchange is cut short.
func (s *server) handleResponse(x *exchange, c *call, event *routerdv1.FeedbackEvent) error {
	headers, err := x.awaitResponseHeaders()
	if err != nil {
		return err
	}
	header := headerOf(headers)
	if err := x.stream.Send(x.announce(c, header)); err != nil {
		return err
	}
	body := &responseBody{x: x, ended: headers.GetEndOfStream() || x.responseMode == filterv3.ProcessingMode_NONE}

	httpStatus, _ := strconv.Atoi(header.Get(":status")) // Envoy has checked it
	if outcome := llmapi.FailureOutcome(httpStatus, ""); httpStatus/100 != 2 {
		event.Outcome = outcome
		event.RetryAfterSeconds = llmapi.RetryAfter(header, time.Now()).Seconds()
		if outcome == routerdv1.Outcome_OUTCOME_TIMEOUT {
			event.WaitedSeconds = time.Since(c.start).Seconds()
		}
		if httpStatus == http.StatusNotFound && c.continues {
			event.Outcome = routerdv1.Outcome_OUTCOME_REJECTED // it is the history that is gone
		}
		return body.finish()
	}

	result, unreadable := llmapi.ReadResponse(c.api, header, body, func(id string) {
		s.holders.Add(storedResponse{c.pool, strings.Clone(id)}, c.decision.GetProvider())
	})
	if err = body.finish(); err == nil {
		result.Outcome = cmp.Or(result.Outcome, routerdv1.Outcome_OUTCOME_OK)
		if unreadable != nil {
			s.log.Warn("ext_proc could not read a response for usage", "decision_id", event.GetDecisionId(), "error", unreadable)
		}
	}
	// A client may hang up on the last event, before the body's formal end.
	if event.Outcome = cmp.Or(result.Outcome, event.Outcome); event.Outcome == routerdv1.Outcome_OUTCOME_OK {
		event.Usage = result.Usage
	}
	return err
}

func (x *exchange) awaitResponseHeaders() (*extprocv3.HttpHeaders, error) {
	for {
		message, err := x.stream.Recv()
		if headers := message.GetResponseHeaders(); headers != nil || err != nil {
			return headers, err
		}
		if err := x.pass(message); err != nil {
			return nil, err
		}
	}
}

// announce tells the client the decision, and asks Envoy not to buffer a stream of events.
func (x *exchange) announce(c *call, header http.Header) *extprocv3.ProcessingResponse {
	reply := &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ResponseHeaders{
		ResponseHeaders: &extprocv3.HeadersResponse{Response: &extprocv3.CommonResponse{
			HeaderMutation: &extprocv3.HeaderMutation{SetHeaders: []*corev3.HeaderValueOption{
				set(decisionHeader, c.decision.GetDecisionId()),
				set(providerHeader, c.decision.GetProvider()),
			}},
		}},
	}}
	if x.responseMode == buffered && llmapi.IsStream(header) {
		reply.ModeOverride = &filterv3.ProcessingMode{ResponseBodyMode: filterv3.ProcessingMode_STREAMED}
	}
	return reply
}

// responseBody reads a response's chunks off the stream. Each is released to the client once it
// has been read, and before the next is awaited: so nothing is held back, and yet a response's
// id is on record before the client can continue from it.
type responseBody struct {
	x      *exchange
	held   *extprocv3.ProcessingRequest // not yet answered
	unread []byte
	ended  bool
	err    error // why the stream broke
}

func (b *responseBody) Read(into []byte) (int, error) {
	for len(b.unread) == 0 {
		if b.err != nil {
			return 0, io.ErrUnexpectedEOF
		}
		if b.ended {
			return 0, io.EOF
		}
		b.advance()
	}
	n := copy(into, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

func (b *responseBody) advance() {
	if b.err = b.x.pass(b.held); b.err != nil {
		return
	}
	b.held, b.err = b.x.stream.Recv()
	b.unread = b.held.GetResponseBody().GetBody()
	b.ended = b.held.GetResponseBody().GetEndOfStream() || b.held.GetResponseTrailers() != nil
}

// finish releases the rest of the body. It returns nil if the body came to its end.
func (b *responseBody) finish() error {
	for !b.ended && b.err == nil {
		b.advance()
	}
	if b.err != nil {
		return b.err
	}
	_ = b.x.pass(b.held) // the provider has served, even if the client has just left
	return nil
}
