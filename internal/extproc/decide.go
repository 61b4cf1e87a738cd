package extproc

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/llmapi"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// decide returns a call with its new body, or a refusal. With neither, the request goes on
// untouched: it is not for a pool, or routerd cannot help and the gateway's default must serve.
func (s *server) decide(ctx context.Context, api llmapi.API, header http.Header, body []byte) (*call, []byte, *extprocv3.ImmediateResponse) {
	if len(body) > maxBodyBytes {
		return nil, nil, nil
	}
	request, err := llmapi.ParseRequest(header.Get(":path"), string(body))
	if err != nil || api == llmapi.Gemini || !s.router.HasPool(request.Model()) {
		return nil, nil, nil
	}
	route := request.Route(header)
	route.Require = slices.DeleteFunc(slices.Clone(route.Traits.Uses), func(name string) bool { return name != "tools" && name != "vision" })
	route.SessionId = strings.ToValidUTF8(header.Get(sessionHeader), "\uFFFD")
	route.Labels = labelsOf(header)
	history := route.Traits.HeldHistory
	if history != "" {
		holder, known := s.holders.Get(storedResponse{route.GetPool(), history})
		if !known {
			// History that routerd did not see made is most likely on the default route.
			return nil, nil, nil
		}
		route.Allow = []string{holder}
	}

	ctx = otel.GetTextMapPropagator().Extract(ctx, propagation.HeaderCarrier(header))
	decision, err := s.router.Route(ctx, route)
	switch why := status.Convert(err).Message(); {
	case status.Code(err) == codes.ResourceExhausted:
		return nil, nil, refusal(api, http.StatusTooManyRequests, "budget_exhausted", why)
	case status.Code(err) == codes.FailedPrecondition:
		return nil, nil, refusal(api, http.StatusBadRequest, "no_eligible_provider", why)
	case status.Code(err) == codes.InvalidArgument:
		return nil, nil, refusal(api, http.StatusBadRequest, "invalid_routing_request", why)
	case err != nil:
		s.log.WarnContext(ctx, "ext_proc let a request pass unrouted", "pool", route.GetPool(), "error", err)
		return nil, nil, nil
	case decision.GetReason() == routerdv1.Reason_REASON_RESERVE:
		refused := refusal(api, http.StatusUnprocessableEntity, "reserve_not_met", "no provider is worth its price for this request")
		refused.Headers.SetHeaders = append(refused.Headers.SetHeaders, set(decisionHeader, decision.GetDecisionId()))
		return nil, nil, refused
	}
	routed := &call{api: api, pool: route.GetPool(), decision: decision, continues: history != "", start: time.Now()}
	_, body = request.Rewrite(decision.GetProvider(), false)
	return routed, body, nil
}

func labelsOf(header http.Header) map[string]string {
	labels := map[string]string{}
	for name, values := range header {
		if key, ok := strings.CutPrefix(strings.ToLower(name), labelPrefix); ok {
			labels[key] = strings.ToValidUTF8(strings.Join(values, ","), "\uFFFD")
		}
	}
	return labels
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
