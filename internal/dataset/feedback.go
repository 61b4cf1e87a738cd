package dataset

import (
	"fmt"
	"strings"

	"github.com/routerd/routerd/internal/records"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxNameBytes is far above any decision's or provider's id, and keeps a batch of events small.
const maxNameBytes = 1024

// FeedbackEvent reads a record that has the API's field names. Token counts may stand outside usage.
func FeedbackEvent(record *records.Record) (*routerdv1.FeedbackEvent, error) {
	event := &routerdv1.FeedbackEvent{
		DecisionId:        strings.TrimSpace(record.Text("decision_id")),
		Provider:          strings.TrimSpace(record.Text("provider")),
		RetryAfterSeconds: record.Number("retry_after_seconds"),
		WaitedSeconds:     record.Number("waited_seconds"),
		Usage:             readUsage(record),
	}
	if event.DecisionId == "" {
		record.Failf("decision_id is missing")
	}
	if max(len(event.DecisionId), len(event.Provider)) > maxNameBytes {
		record.Failf("decision_id or provider is longer than %d bytes", maxNameBytes)
	}
	if record.Has("reward") {
		event.Reward = new(readReward(record))
	}
	var err error
	if event.Outcome, err = ParseOutcome(record.Text("outcome")); err != nil {
		record.Failf("outcome: %v", err)
	}
	if event.Reward == nil && event.Usage == nil && event.Outcome == routerdv1.Outcome_OUTCOME_UNSPECIFIED {
		record.Failf("give a reward, token counts or an outcome")
	}
	return event, record.Err()
}

func readUsage(record *records.Record) *routerdv1.Usage {
	usage := &routerdv1.Usage{
		InputTokens:       tokens(record, "input_tokens"),
		OutputTokens:      tokens(record, "output_tokens"),
		CachedInputTokens: tokens(record, "cached_input_tokens"),
	}
	// Only the first usage counts, so a part of it would settle the decision for too little, for good.
	// Inside usage, protobuf JSON leaves out a count of 0.
	nested := record.Object("usage")
	switch {
	case record.Has("input_tokens") && record.Has("output_tokens"), nested.Has("input_tokens"), nested.Has("output_tokens"):
		return usage
	case record.Has("input_tokens"), record.Has("output_tokens"), record.Has("cached_input_tokens"), record.Has("usage"):
		record.Failf("give both input_tokens and output_tokens")
	}
	return nil
}

// ParseOutcome takes the API's name of an outcome, or a short one such as rate_limited. "" is no outcome.
func ParseOutcome(text string) (routerdv1.Outcome, error) {
	name := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToUpper(strings.TrimSpace(text)))
	outcome, known := routerdv1.Outcome_value["OUTCOME_"+strings.TrimPrefix(name, "OUTCOME_")]
	if !known && name != "" {
		return 0, fmt.Errorf("%.40q is not one of ok, error, rate_limited, timeout, cancelled and rejected", text)
	}
	return routerdv1.Outcome(outcome), nil
}
