package llmapi

import (
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestExpandResponses(t *testing.T) {
	batchOf := func(event string) *routerdv1.FeedbackRequest {
		var batch routerdv1.FeedbackRequest
		if err := prototext.Unmarshal([]byte(`events {reward: 1} events {`+event+`}`), &batch); err != nil {
			t.Fatal(err)
		}
		return &batch
	}
	for given, want := range map[string]string{
		`http_status: 200`: `outcome: OUTCOME_OK`,
		`http_status: 400`: `outcome: OUTCOME_REJECTED`,

		`http_status: 400 error_body: "Your credit balance is too low"`:         `outcome: OUTCOME_ERROR`,
		`http_status: 200 error_body: '{"error": {"code": "image_too_large"}}'`: `outcome: OUTCOME_REJECTED`,
		`error_body: '{"error": {"type": "overloaded_error"}}'`:                 `outcome: OUTCOME_ERROR`,
		`http_status: 500 outcome: OUTCOME_CANCELLED`:                           `outcome: OUTCOME_CANCELLED`,
		`http_status: 504 latency_seconds: 60`:                                  `outcome: OUTCOME_TIMEOUT latency_seconds: 60 waited_seconds: 60`,
		`http_status: 429 headers {key: "retry-after" value: "7"}`:              `outcome: OUTCOME_RATE_LIMITED retry_after_seconds: 7`,
		`http_status: 200 headers {key: "retry-after" value: "7"}`:              `outcome: OUTCOME_OK`,
		`headers {key: "X-RateLimit-Remaining-Tokens" value: "9"}`:              `quota {remaining_tokens: 9}`,
	} {
		batch := batchOf(given)
		if got := ExpandResponses(batch, time.Time{}); !proto.Equal(got, batchOf(want)) {
			t.Errorf("%s gave %v, want %s", given, got, want)
		}
		if !proto.Equal(batch, batchOf(given)) {
			t.Errorf("%s: the caller's event was changed", given)
		}
	}
}
