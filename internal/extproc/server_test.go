package extproc

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_proc/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// test/envoy runs this package behind a real Envoy and router. These tests stage what those
// cannot be made to do on cue.

const poolRequest = `{"model":"auto","messages":[{"role":"user","content":"hi"}]}`

// stubRouter commits feedback only when the test takes it from events.
type stubRouter struct {
	routeErr error
	events   chan *routerdv1.FeedbackEvent
	answers  chan *routerdv1.SubmitAnswerRequest
}

func (r *stubRouter) SubmitAnswer(_ context.Context, answer *routerdv1.SubmitAnswerRequest) (*routerdv1.SubmitAnswerResponse, error) {
	r.answers <- answer
	return &routerdv1.SubmitAnswerResponse{}, nil
}

func (r *stubRouter) HasPool(name string) bool { return name == "auto" }

func (r *stubRouter) TrialCall(_, _, _ string) (string, bool) { return "", false }

func (r *stubRouter) Route(context.Context, *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error) {
	if r.routeErr != nil {
		return nil, r.routeErr
	}
	return &routerdv1.RouteResponse{DecisionId: "d1", Provider: "small", WantsAnswer: true}, nil
}

func (r *stubRouter) Feedback(ctx context.Context, batch *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error) {
	if ctx.Done() != nil {
		return nil, errors.New("feedback must outlive the stream")
	}
	r.events <- batch.GetEvents()[0]
	return &routerdv1.FeedbackResponse{}, nil
}

// envoy plays Envoy's side of one exchange.
type envoy struct {
	*testing.T
	server *grpc.Server
	router *stubRouter
	stream extprocv3.ExternalProcessor_ProcessClient
}

func connect(t *testing.T, routeErr error) *envoy {
	router := &stubRouter{routeErr, make(chan *routerdv1.FeedbackEvent), make(chan *routerdv1.SubmitAnswerRequest, 1)}
	e := &envoy{T: t, server: grpc.NewServer(grpc.WaitForHandlers(true)), router: router}
	Register(e.server, e.router, slog.New(slog.DiscardHandler))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	e.must(err)
	go func() { _ = e.server.Serve(listener) }()
	t.Cleanup(func() { go e.server.Stop() }) // a failed test may leave feedback untaken
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	e.must(err)
	t.Cleanup(func() { conn.Close() })
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	e.stream, err = extprocv3.NewExternalProcessorClient(conn).Process(ctx)
	e.must(err)
	return e
}

func (e *envoy) must(err error) {
	e.Helper()
	if err != nil {
		e.Fatal(err)
	}
}

func (e *envoy) send(messages ...*extprocv3.ProcessingRequest) {
	e.Helper()
	for _, message := range messages {
		e.must(e.stream.Send(message))
	}
}

func (e *envoy) receive() *extprocv3.ProcessingResponse {
	e.Helper()
	reply, err := e.stream.Recv()
	e.must(err)
	return reply
}

func (e *envoy) ask(messages ...*extprocv3.ProcessingRequest) (last *extprocv3.ProcessingResponse) {
	e.Helper()
	for _, message := range messages {
		e.send(message)
		last = e.receive()
	}
	return last
}

func (e *envoy) wantEnd() {
	e.Helper()
	if reply, err := e.stream.Recv(); !errors.Is(err, io.EOF) {
		e.Errorf("got %v, %v, want a clean end", reply, err)
	}
}

func (e *envoy) commit() *routerdv1.FeedbackEvent {
	e.Helper()
	select {
	case event := <-e.router.events:
		return event
	case <-time.After(time.Minute):
		e.Fatal("no feedback came")
		return nil
	}
}

func headers(pairs ...string) *extprocv3.HttpHeaders {
	list := &corev3.HeaderMap{}
	for i := 0; i < len(pairs); i += 2 {
		list.Headers = append(list.Headers, set(pairs[i], pairs[i+1]).GetHeader())
	}
	return &extprocv3.HttpHeaders{Headers: list}
}

func requestHeaders(request, response filterv3.ProcessingMode_BodySendMode) *extprocv3.ProcessingRequest {
	return &extprocv3.ProcessingRequest{
		ProtocolConfig: &extprocv3.ProtocolConfiguration{RequestBodyMode: request, ResponseBodyMode: response},
		Request:        &extprocv3.ProcessingRequest_RequestHeaders{RequestHeaders: headers(":method", "POST", ":path", "/v1/chat/completions")},
	}
}

func requestBody(body string, last bool) *extprocv3.ProcessingRequest {
	return &extprocv3.ProcessingRequest{Request: &extprocv3.ProcessingRequest_RequestBody{RequestBody: &extprocv3.HttpBody{Body: []byte(body), EndOfStream: last}}}
}

func responseHeaders(contentType string) *extprocv3.ProcessingRequest {
	return &extprocv3.ProcessingRequest{Request: &extprocv3.ProcessingRequest_ResponseHeaders{ResponseHeaders: headers(":status", "200", "content-type", contentType)}}
}

func responseBodyChunk(body string, last bool) *extprocv3.ProcessingRequest {
	return &extprocv3.ProcessingRequest{Request: &extprocv3.ProcessingRequest_ResponseBody{ResponseBody: &extprocv3.HttpBody{Body: []byte(body), EndOfStream: last}}}
}

func TestInternalTroubleFailsOpen(t *testing.T) {
	for _, err := range []error{status.Error(codes.Unavailable, ""), status.Error(codes.NotFound, ""), errors.New("bug")} {
		e := connect(t, err)
		reply := e.ask(requestHeaders(buffered, streamed), requestBody(poolRequest, true))
		if body := reply.GetRequestBody(); body == nil || body.GetResponse() != nil {
			t.Errorf("%v: got %v, want the body passed untouched", err, reply)
		}
		e.wantEnd()
	}
}

func TestTheResponseDoesNotWaitForTheCommitButShutdownDoes(t *testing.T) {
	e := connect(t, nil)
	e.ask(requestHeaders(buffered, streamed), requestBody(poolRequest, true), responseHeaders("application/json"),
		responseBodyChunk(`{"usage":{"prompt_`, false), responseBodyChunk(`tokens":7}}`, true))

	stopped := make(chan struct{})
	go func() { e.server.Stop(); close(stopped) }()
	select {
	case <-stopped:
		t.Fatal("stopped with feedback in flight")
	case <-time.After(50 * time.Millisecond):
	}
	if event := e.commit(); event.GetDecisionId() != "d1" || event.GetUsage().GetInputTokens() != 7 {
		t.Errorf("got %v", event)
	}
	<-stopped
}

func TestHangingUpOnTheLastEventIsNoCancellation(t *testing.T) {
	const usage = "data: {\"usage\":{\"prompt_tokens\":7}}\n\n"
	for events, want := range map[string]routerdv1.Outcome{
		usage + "data: [DONE]\n\n": routerdv1.Outcome_OUTCOME_OK,
		usage:                      routerdv1.Outcome_OUTCOME_CANCELLED,
	} {
		e := connect(t, nil)
		e.ask(requestHeaders(buffered, streamed), requestBody(poolRequest, true), responseHeaders("text/event-stream"), responseBodyChunk(events, false))
		e.must(e.stream.CloseSend())
		if event := e.commit(); event.GetOutcome() != want {
			t.Errorf("%q: got %v, want %v", events, event, want)
		}
	}
}

func TestWithoutTheResponseBodyACallIsServedWithoutUsage(t *testing.T) {
	e := connect(t, nil)
	e.ask(requestHeaders(buffered, filterv3.ProcessingMode_NONE), requestBody(poolRequest, true), responseHeaders("application/json"))
	if event := e.commit(); event.GetOutcome() != routerdv1.Outcome_OUTCOME_OK || event.GetUsage() != nil {
		t.Errorf("got %v", event)
	}
}

func TestModesThatCannotRouteAreLeftAlone(t *testing.T) {
	e := connect(t, nil)
	e.ask(requestHeaders(streamed, streamed))
	e.wantEnd()

	e = connect(t, nil)
	observed := requestHeaders(buffered, streamed)
	observed.ObservabilityMode = true
	e.send(observed)
	e.wantEnd()
}

func TestDuplexBodyEndedByTrailers(t *testing.T) {
	e := connect(t, nil)
	e.send(requestHeaders(duplex, duplex), requestBody(poolRequest[:9], false), requestBody(poolRequest[9:], false),
		&extprocv3.ProcessingRequest{Request: &extprocv3.ProcessingRequest_RequestTrailers{RequestTrailers: &extprocv3.HttpTrailers{}}})
	if !e.receive().GetRequestHeaders().GetResponse().GetClearRouteCache() {
		t.Error("the route was not cleared")
	}
	chunk := e.receive().GetRequestBody().GetResponse().GetBodyMutation().GetStreamedResponse()
	if string(chunk.GetBody()) != strings.Replace(poolRequest, "auto", "small", 1) || chunk.GetEndOfStream() {
		t.Errorf("got %v", chunk)
	}
	if e.receive().GetRequestTrailers() == nil {
		t.Error("the trailers were not answered")
	}
	e.must(e.stream.CloseSend())
	e.commit()
}

func TestADuplexBodyPastTheLimitIsNotCollected(t *testing.T) {
	e := connect(t, nil)
	megabyte := strings.Repeat(" ", 1<<20)
	e.send(requestHeaders(duplex, duplex), requestBody(poolRequest, false))
	for range maxBodyBytes / len(megabyte) {
		e.send(requestBody(megabyte, false))
	}
	if reply := e.receive().GetRequestHeaders(); reply == nil || reply.GetResponse() != nil {
		t.Fatalf("got %v, want the headers passed untouched before the body ends", reply)
	}
	e.send(requestBody("\n", true))
	var body []byte
	for ended := false; !ended; {
		chunk := e.receive().GetRequestBody().GetResponse().GetBodyMutation().GetStreamedResponse()
		body, ended = append(body, chunk.GetBody()...), chunk.GetEndOfStream()
	}
	if len(body) != len(poolRequest)+maxBodyBytes+1 || string(bytes.TrimSpace(body)) != poolRequest {
		t.Errorf("got %d bytes: %.80q", len(body), body)
	}
}

func TestOnlyAWholeAnswerOfBoundedSizeIsHandedOver(t *testing.T) {
	const text, done = "data: {\"choices\":[{\"delta\":{\"content\":\"Hi\"}}]}\n\n", "data: [DONE]\n\n"
	for name, c := range map[string]struct {
		chunks []string
		handed bool
	}{
		"whole":     {[]string{text, done}, true},
		"cut short": {[]string{text}, false},
		"failed":    {[]string{text, "data: {\"error\":{}}\n\n", done}, false},
	} {
		e := connect(t, nil)
		e.ask(requestHeaders(buffered, streamed), requestBody(poolRequest, true), responseHeaders("text/event-stream"))
		for i, chunk := range c.chunks {
			e.ask(responseBodyChunk(chunk, i == len(c.chunks)-1))
		}
		e.commit()
		e.wantEnd()
		if handed := len(e.router.answers) > 0; handed != c.handed {
			t.Errorf("%s: handed over is %v", name, handed)
		} else if handed {
			want := &routerdv1.SubmitAnswerRequest{DecisionId: "d1", Provider: "small", Path: "/v1/chat/completions", Request: poolRequest, Response: text + done}
			if got := <-e.router.answers; !proto.Equal(got, want) {
				t.Errorf("%s: got %v", name, got)
			}
		}
	}

	var room answerRoom
	request := strings.Repeat(" ", maxAnswerBytes)
	var kept []*answer
	for range maxAllAnswersBytes / maxAnswerBytes {
		kept = append(kept, room.start(request))
	}
	if room.start(" ").request != "" || kept[0].request == "" {
		t.Error("the room was not filled exactly")
	}
	kept[1].release()
	if _, _ = kept[0].Write([]byte(" ")); kept[0].request != "" || kept[0].response.Len() > 0 {
		t.Error("an answer past the limit was kept")
	}
	for _, a := range kept {
		a.release()
	}
	if used := room.used.Load(); used != 0 {
		t.Errorf("%d bytes are still counted", used)
	}
}

func TestARetryIsOnlyForTheSameRequestAndOnlyOnce(t *testing.T) {
	key := func(id, body string) retryKey { return retryKeyOf(http.Header{"X-Routerd-Retry-Id": {id}}, body) }
	first := attempt{decision: &routerdv1.RouteResponse{Provider: "a", Fallbacks: []string{"b"}}}
	r, second := newRetries(), first.after(routerdv1.Outcome_OUTCOME_ERROR)
	if r.offer(key("", "x"), second) || r.offer(key("1", "x"), second.after(routerdv1.Outcome_OUTCOME_ERROR)) || !r.offer(key("1", "x"), second) {
		t.Fatal("a retry needs an id and a fallback, and no more")
	}
	if r.take(key("1", "y")).decision != nil || r.take(key("2", "x")).decision != nil {
		t.Error("another request took the retry")
	}
	if r.take(key("1", "x")).provider() != "b" || r.take(key("1", "x")).decision != nil {
		t.Error("the retry was not taken exactly once")
	}
}
