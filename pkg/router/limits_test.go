package router_test

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const limitedProviders = `
pools:
  default:
    providers:
      - {id: cheap, price: {input: 0.1, output: 0.1}, context_window: 20000, max_input_tokens: 8000, max_output_tokens: 16384}
      - {id: dear, price: {input: 3, output: 6}, max_input_tokens: 272000, max_output_tokens: 128000, capabilities: [Vision, pdf, response_schema]}
`

func TestNobodyIsChosenWhoMustRefuse(t *testing.T) {
	uses := func(names ...string) *pb.Traits { return &pb.Traits{Uses: names} }
	image := `{"type": "image_url", "image_url": {"url": "data:,"}},`
	for name, c := range map[string]struct {
		req  *pb.RouteRequest
		want string // who may serve, or how the refusal starts
	}{
		"within all limits":     {&pb.RouteRequest{InputTokens: 8000, MaxOutputTokens: 12000}, "cheap dear"},
		"a long answer":         {&pb.RouteRequest{InputTokens: 10, MaxOutputTokens: 16385}, "dear"},
		"a long input":          {&pb.RouteRequest{InputTokens: 8001}, "dear"},
		"both together":         {&pb.RouteRequest{InputTokens: 8000, MaxOutputTokens: 12001}, "dear"},
		"separate limits":       {&pb.RouteRequest{InputTokens: 200_000, MaxOutputTokens: 100_000}, "dear"},
		"too long for all":      {&pb.RouteRequest{InputTokens: 300_000}, "dear has an input limit of 272000 tokens, and the request needs 300000"},
		"may be cut":            {&pb.RouteRequest{InputTokens: 300_000, Traits: &pb.Traits{Truncate: true}}, "cheap dear"},
		"need not be cut":       {&pb.RouteRequest{InputTokens: 9000, Traits: &pb.Traits{Truncate: true}}, "dear"},
		"an answer is not cut":  {&pb.RouteRequest{MaxOutputTokens: 200_000, Traits: &pb.Traits{Truncate: true}}, "dear has an output limit of 128000"},
		"might not fit one":     {&pb.RouteRequest{InputTokens: 7000, Traits: &pb.Traits{InputTokensHigh: 9000}}, "dear"},
		"might not fit anybody": {&pb.RouteRequest{InputTokens: 270_000, Traits: &pb.Traits{InputTokensHigh: 300_000}}, "dear"},
		"digits":                {&pb.RouteRequest{Prompt: strings.Repeat("7, 3; ", 2500)}, "dear"},
		"a schema":              {&pb.RouteRequest{Traits: uses("json_schema")}, "dear"},
		"a PDF":                 {&pb.RouteRequest{Traits: uses("pdf")}, "dear"},
		"listed by nobody":      {&pb.RouteRequest{Traits: uses("audio", "tools")}, "cheap dear"},
		"maybe left unlisted":   {&pb.RouteRequest{Traits: uses("pdf"), Deny: []string{"dear"}}, "cheap"},
		"an image":              {&pb.RouteRequest{Traits: uses("vision"), Deny: []string{"dear"}}, `cheap lacks the capability "vision"`},
		"required of nobody":    {&pb.RouteRequest{Require: []string{"audio"}}, `dear lacks the capability "audio"`},
		"400 images": {&pb.RouteRequest{
			Path: "/v1/chat/completions", Allow: []string{"dear"},
			Body: `{"messages": [{"role": "user", "content": [` + strings.Repeat(image, 400) + `{"type": "text", "text": "?"}]}]}`,
		}, "dear has an input limit"},
	} {
		reply, err := startAt(t, limitedProviders, "").Route(t.Context(), c.req)
		if err != nil {
			if status.Code(err) != codes.FailedPrecondition || !strings.Contains(c.want, " has ") && !strings.Contains(c.want, " lacks ") || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: got %v, want %q", name, err, c.want)
			}
		} else if got := mayServe(reply); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestABodySaysWhoMustRefuseIt(t *testing.T) {
	const chat, responses = "/v1/chat/completions", "/v1/responses"
	parts := func(parts string) string {
		return `{"messages": [{"role": "user", "content": [` + parts + `{"type": "text", "text": "?"}]}]}`
	}
	large := `"` + strings.Repeat("word ", 16_000) + `"`
	config := strings.NewReplacer("16384}", "16384, capabilities: [vision, tools]}", "Vision,", "vision, tools, audio,").Replace(limitedProviders)
	for name, c := range map[string]struct{ path, body, want string }{
		"one image":         {chat, parts(`{"type": "image_url", "image_url": {"url": "data:,"}},`), "cheap dear"},
		"40 images":         {chat, parts(strings.Repeat(`{"type": "image_url", "image_url": {"url": "data:,"}},`, 40)), "dear"},
		"a PDF":             {chat, parts(`{"type": "file", "file": {"file_data": "data:application/pdf;base64,JVBERi0="}},`), "dear"},
		"audio":             {chat, parts(`{"type": "input_audio", "input_audio": {"data": "UklGRg==", "format": "wav"}},`), "dear"},
		"a schema":          {responses, `{"input": "?", "text": {"format": {"type": "json_schema", "name": "n", "schema": {}}}}`, "dear"},
		"32,000 out":        {responses, `{"input": "?", "max_output_tokens": 32000}`, "dear"},
		"shell_call_output": {responses, `{"input": [{"type": "shell_call_output", "output": [{"stdout": ` + large + `}]}]}`, "dear"},
		"apply_patch_call":  {responses, `{"input": [{"type": "apply_patch_call", "operation": {"diff": ` + large + `}}]}`, "dear"},
		"additional_tools":  {responses, `{"input": [{"type": "additional_tools", "tools": [{"name": "f", "description": ` + large + `}]}]}`, "dear"},
		"truncation":        {responses, `{"truncation": "auto", "input": "` + strings.Repeat("word ", 300_000) + `"}`, "cheap dear"},
	} {
		if got := mayServe(startAt(t, config, "").route(&pb.RouteRequest{Path: c.path, Body: c.body})); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// mayServe lists the winner and the fallbacks, in the order of their ids.
func mayServe(reply *pb.RouteResponse) string {
	return strings.Join(slices.Sorted(slices.Values(append([]string{reply.Provider}, reply.Fallbacks...))), " ")
}

func TestNothingInferredMovesARequestInShadowMode(t *testing.T) {
	f := startAt(t, limitedProviders+"    baseline: {provider: cheap, share: 1}\n", "")
	for _, traits := range []*pb.Traits{{Uses: []string{"vision", "pdf"}}, {InputTokensHigh: 9000}, {Pinned: true}, {HeldHistory: "resp_1"}} {
		if reply := f.route(&pb.RouteRequest{InputTokens: 7000, Traits: traits}); reply.Provider != "cheap" || reply.Reason != pb.Reason_REASON_SHADOW {
			t.Errorf("%v: got %v", traits, reply)
		}
	}
}
