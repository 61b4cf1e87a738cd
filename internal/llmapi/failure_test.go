package llmapi

import (
	"net/http"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestAStatusAloneSaysWhoseFault(t *testing.T) {
	for want, statuses := range map[routerdv1.Outcome][]int{
		rejected: {400, 409, 413, 422}, rateLimited: {429}, timedOut: {408, 504},
		failed: {0, 200, 302, 401, 402, 403, 404, 405, 410, 424, 500, 503, 529},
	} {
		for _, status := range statuses {
			if got := FailureOutcome(status, ""); got != want {
				t.Errorf("%d: got %v, want %v", status, got, want)
			}
		}
	}
}

func TestABodySaysWhoseFault(t *testing.T) {
	const noCredit = `{"type":"error","error":{"type":"invalid_request_error","message":"Your credit balance is too low to access the API."}}`
	for _, c := range []struct {
		status int
		body   string
		want   routerdv1.Outcome
	}{
		{400, noCredit, failed},
		{400, noCredit[:len(noCredit)-9], failed},
		{200, noCredit, failed},
		{400, "BadRequestError: AnthropicException - " + noCredit, failed},
		{400, "Insufficient balance", failed},
		{400, `{"error":{"type":"invalid_request_error","message":"You have reached your specified workspace API usage limits."}}`, failed},
		{400, `{"error":{"code":"billing_hard_limit_reached"}}`, failed},
		{429, `{"error":{"type":"insufficient_quota"}}`, failed},
		{400, `[{"error":{"code":400,"message":"API key not valid.","status":"INVALID_ARGUMENT"}}]`, failed},
		{400, `{"error":{"code":400,"message":"User location is not supported.","status":"FAILED_PRECONDITION"}}`, failed},
		{400, `{"error":{"code":"model_decommissioned"}}`, failed},
		{400, `{"error":{"message":"The model 'm' does not exist","param":"model"}}`, failed},
		{200, `{"type":"error","error":{"type":"overloaded_error"}}`, failed},
		{200, `{"error":{"code":"invalid_api_key"}}`, failed},
		{200, `{"type":"response.failed","response":{"error":{"code":"vector_store_timeout"}}}`, failed},
		{200, `{"error":{"code":502,"message":"Provider disconnected"}}`, failed},

		{200, `{"error":{"code":429}}`, rateLimited},
		{200, `{"type":"error","code":"rate_limit_exceeded"}`, rateLimited},
		{429, `{"error":{"message":"You exceeded your current quota, please check your plan and billing details.","status":"RESOURCE_EXHAUSTED"}}`, rateLimited},

		{400, `{"error":{"type":"invalid_request_error","message":"max_tokens: must be at least 1"}}`, rejected},
		{400, `{"error":{"message":"Invalid value: 'credit balance is too low'."}}`, rejected},
		{400, `{"error":{"message":"credit balance: Extra inputs are not permitted"}}`, rejected},
		{400, `{"error":{"message":"No tool named insufficient funds","param":"tool_choice"}}`, rejected},
		{403, `{"error":{"code":403,"message":"Your input was flagged by moderation"}}`, rejected},
		{404, `{"error":{"code":"previous_response_not_found"}}`, rejected},
		{404, `{"error":{"type":"not_found_error","message":"File not found: file_1"}}`, rejected},
		{404, `{"error":{"type":"invalid_request_error","message":"Item with id 'rs_1' not found.","param":"input"}}`, rejected},
		{429, `{"error":{"code":"rate_limit_exceeded","message":"Request too large on tokens per min"}}`, rejected},
		{500, `{"error":{"code":500,"message":"the request exceeds the available context size"}}`, rejected},
		{200, `{"error":{"code":400}}`, rejected},
		{200, `{"type":"error","error":{"type":"request_too_large"}}`, rejected},
	} {
		if got := FailureOutcome(c.status, c.body); got != c.want {
			t.Errorf("%d %s: got %v, want %v", c.status, c.body, got, c.want)
		}
	}
	for _, code := range []string{
		"invalid_prompt", "data_residency_mismatch", "bio_policy", "misalignment_policy_violation", "invalid_image", "image_too_large",
		"image_parse_error", "unsupported_image_media_type", "empty_image_file", "failed_to_download_image", "context_length_exceeded",
	} {
		if got := FailureOutcome(200, `{"type":"response.failed","response":{"error":{"code":"`+code+`"}}}`); got != rejected {
			t.Errorf("%s: got %v", code, got)
		}
	}
}

func TestQuota(t *testing.T) {
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	both := &routerdv1.Quota{RemainingRequests: new(int64(0)), RequestsResetSeconds: 90, RemainingTokens: new(int64(500)), TokensResetSeconds: 2}
	for _, c := range []struct {
		pairs []string
		want  *routerdv1.Quota
	}{
		{[]string{"x-ratelimit-remaining-requests", "0", "x-ratelimit-reset-requests", "1m30s", "x-ratelimit-remaining-tokens", "500", "x-ratelimit-reset-tokens", "2"}, both},
		{[]string{
			"anthropic-ratelimit-requests-remaining", "0", "anthropic-ratelimit-requests-reset", "2026-01-01T00:01:30Z", "anthropic-ratelimit-tokens-remaining", "900",
			"anthropic-ratelimit-input-tokens-remaining", "500", "anthropic-ratelimit-input-tokens-reset", "2026-01-01T00:00:02Z",
		}, both},
		{[]string{"x-ratelimit-remaining", "0", "x-ratelimit-reset", "1767225690000", "x-ratelimit-remaining-tokens-minute", "500", "x-ratelimit-reset-tokens-minute", "1767225602"}, both},
		{[]string{"x-ratelimit-remaining-tokens", "7", "x-ratelimit-reset-tokens", "NaN"}, &routerdv1.Quota{RemainingTokens: new(int64(7))}},
		{[]string{"x-ratelimit-remaining-tokens", "-1", "x-ratelimit-remaining-requests", "many"}, nil},
	} {
		header := http.Header{}
		for i := 0; i < len(c.pairs); i += 2 {
			header.Set(c.pairs[i], c.pairs[i+1])
		}
		if got := Quota(header, now); !proto.Equal(got, c.want) {
			t.Errorf("%v: got %v", c.pairs, got)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for value, want := range map[string]time.Duration{
		"7": 7 * time.Second, "0.5": time.Second / 2, "Thu, 01 Jan 2026 00:01:00 GMT": time.Minute, "1e99": 24 * time.Hour,
		"": 0, "soon": 0, "-1": 0, "NaN": 0, "Wed, 31 Dec 2025 00:00:00 GMT": 0,
	} {
		if got := RetryAfter(http.Header{"Retry-After": {value}}, now); got != want {
			t.Errorf("%q: got %v, want %v", value, got, want)
		}
	}
	if got := RetryAfter(http.Header{"Retry-After": {"1"}, "Retry-After-Ms": {"250"}}, now); got != time.Second/4 {
		t.Errorf("with milliseconds: got %v", got)
	}
}
