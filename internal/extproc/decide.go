package extproc

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unsafe"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_proc/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/llmapi"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxReferenceBytes = 256 // the most that Route takes

// call is one attempt on its way to a provider.
type call struct {
	attempt  // its decision is nil if nothing is to be reported
	api      llmapi.API
	pool     string
	provider string
	start    time.Time

	retryKey   retryKey // zero unless Envoy would send the request again
	answer     *answer  // nil unless the decision wants it
	addedUsage bool     // routerd asked for the stream's usage, and the client did not
	stored     bool     // later requests can name the response
	continues  bool     // it names history that the provider holds
	background bool
	polls      bool // it only asks about an earlier call
}

// verdict is a call or a refusal. With neither, the request goes on untouched: it is not for
// a pool, or routerd cannot help and the gateway's default must serve.
type verdict struct {
	call    *call
	path    string // empty if unchanged
	body    []byte // nil if unchanged
	refusal *extprocv3.ImmediateResponse
}

func (s *server) decide(x *exchange, header http.Header, raw []byte) verdict {
	if len(raw) > maxBodyBytes {
		return verdict{}
	}
	body := unsafe.String(unsafe.SliceData(raw), len(raw)) // a received message is never written to
	request, err := llmapi.ParseRequest(header.Get(":path"), body)
	if err != nil {
		return verdict{}
	}
	if v, ok := s.passTrial(request, header); ok || !s.router.HasPool(request.Model()) {
		return v
	}

	c := &call{
		api: request.API(), pool: request.Model(), retryKey: retryKeyOf(header, body),
		stored: request.Stored(), continues: request.Continues(), background: request.Background(),
	}
	if c.attempt = s.retries.take(c.retryKey); c.decision == nil {
		var refused *extprocv3.ImmediateResponse
		if c.decision, refused = s.route(x.stream.Context(), request, header); c.decision == nil {
			return verdict{refusal: refused}
		}
	}
	c.provider, c.start = c.attempt.provider(), time.Now()
	if c.decision.GetWantsAnswer() && c.api.Path() != "" {
		c.answer = s.answers.start(body)
	}
	if request.OmitsUsage() && !c.shadow() && x.responseMode != filterv3.ProcessingMode_NONE {
		_, refuses := s.refusesUsageOption.Load(providerKey{c.pool, c.provider})
		c.addedUsage = !refuses
	}
	v := verdict{call: c}
	v.path, v.body = request.Rewrite(cmp.Or(c.decision.GetSendAs()[c.provider], c.provider), c.addedUsage)
	return v
}

// passTrial sends a trial's own call to the provider that it names, with no decision and no report.
func (s *server) passTrial(request *llmapi.Request, header http.Header) (v verdict, ok bool) {
	token := header.Get(trialTokenHeader)
	if token == "" {
		return v, false
	}
	pool, _ := url.PathUnescape(header.Get(trialPoolHeader)) // a malformed name does not match the token
	sendAs, ok := s.router.TrialCall(pool, request.Model(), token)
	if ok && pool != "" { // a judge outside the pool takes the gateway's own route
		v.call = &call{provider: request.Model()}
		v.path, v.body = request.Rewrite(cmp.Or(sendAs, request.Model()), false)
	}
	return v, ok
}

// route returns a decision, a refusal or neither.
func (s *server) route(ctx context.Context, request *llmapi.Request, header http.Header) (*routerdv1.RouteResponse, *extprocv3.ImmediateResponse) {
	api, route := request.API(), request.Route(header)
	if err := readHeaders(route, header); err != nil {
		return nil, refusal(api, http.StatusBadRequest, "invalid_routing_request", deadlineHeader+": must be a number of seconds")
	}
	route.Traits.RequireHolder = true
	if held, known := s.stored.Get(route.Traits.HeldHistory); known && held.pool == route.GetPool() {
		route.Allow, route.Traits.RequireHolder = []string{held.provider}, false
	}

	ctx = otel.GetTextMapPropagator().Extract(ctx, propagation.HeaderCarrier(header))
	decision, err := s.router.Route(ctx, route)
	switch why := status.Convert(err).Message(); {
	case status.Code(err) == codes.ResourceExhausted:
		return nil, refusal(api, http.StatusTooManyRequests, "budget_exhausted", why)
	case status.Code(err) == codes.FailedPrecondition:
		return nil, refusal(api, http.StatusBadRequest, "no_eligible_provider", why)
	case status.Code(err) == codes.InvalidArgument:
		return nil, refusal(api, http.StatusBadRequest, "invalid_routing_request", why)
	case status.Code(err) == codes.NotFound && request.Continues():
		return nil, nil // history that routerd did not see made is most likely on the default route
	case err != nil:
		s.log.WarnContext(ctx, "ext_proc let a request pass unrouted", "pool", route.GetPool(), "error", err)
		return nil, nil
	case decision.GetReason() == routerdv1.Reason_REASON_RESERVE:
		refused := refusal(api, http.StatusUnprocessableEntity, "reserve_not_met", "no provider is worth its price for this request")
		refused.Headers.SetHeaders = append(refused.Headers.SetHeaders, set(decisionHeader, decision.GetDecisionId()))
		return nil, refused
	}
	return decision, nil
}

// readHeaders adds the labels, the reference and the deadline.
func readHeaders(route *routerdv1.RouteRequest, header http.Header) (err error) {
	route.Labels = map[string]string{}
	for name, values := range header {
		if key, ok := strings.CutPrefix(strings.ToLower(name), labelPrefix); ok {
			route.Labels[key] = strings.ToValidUTF8(strings.Join(values, ","), "\uFFFD")
		}
	}
	// The request id was not written for routerd, so one that does not fit is no reason to refuse.
	if id := strings.ToValidUTF8(header.Get("X-Request-Id"), "\uFFFD"); len(id) <= maxReferenceBytes {
		route.Reference = id
	}
	route.Reference = cmp.Or(strings.ToValidUTF8(header.Get(referenceHeader), "\uFFFD"), route.Reference)
	if deadline := header.Get(deadlineHeader); deadline != "" {
		route.DeadlineSeconds, err = strconv.ParseFloat(deadline, 64)
	}
	return err
}

func refusal(api llmapi.API, httpStatus int, code, why string) *extprocv3.ImmediateResponse {
	return &extprocv3.ImmediateResponse{
		Status: &typev3.HttpStatus{Code: typev3.StatusCode(httpStatus)},
		Headers: &extprocv3.HeaderMutation{SetHeaders: []*corev3.HeaderValueOption{
			set("content-type", "application/json"),
			set("x-should-retry", "false"), // or the SDKs would retry a 429
		}},
		Body:    api.ErrorBody(httpStatus, code, "routerd: "+why),
		Details: "routerd_" + code,
	}
}
