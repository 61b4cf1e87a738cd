package server

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestBodyTakesShortEnumsAndAUsageObject(t *testing.T) {
	var got pb.FeedbackRequest
	err := decodeBody([]byte(` 
	{"events": [ {"decisionId": "error", "outcome": "error"},
		{"outcome" : "Rate-Limited", "usage_json": {"prompt_tokens": 1}}, {"outcome": "OUTCOME_OK"}, {"outcome": 4}]}`), &got)
	want := &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{
		{DecisionId: "error", Outcome: pb.Outcome_OUTCOME_ERROR},
		{Outcome: pb.Outcome_OUTCOME_RATE_LIMITED, UsageJson: `{"prompt_tokens": 1}`},
		{Outcome: pb.Outcome_OUTCOME_OK},
		{Outcome: pb.Outcome_OUTCOME_TIMEOUT},
	}}
	if err != nil || !proto.Equal(&got, want) {
		t.Errorf("got %v, %v", &got, err)
	}
}

func TestRefusedEnumListsTheValidOnes(t *testing.T) {
	err := decodeBody([]byte(`{"events":[{"outcome":"ok"},{"outcome":"fine"}]}`), &pb.FeedbackRequest{})
	want := `events[1].outcome: must be one of ok, error, rate_limited, timeout, cancelled and rejected, got "fine"`
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}
