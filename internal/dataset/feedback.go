package dataset

import (
	"io"
	"strings"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/internal/records"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxNameBytes is far above any decision's or provider's id, and keeps a batch of events small.
const maxNameBytes = 1024

// decisionNames are the ways to name a decision. The first that a record has counts.
var decisionNames = records.Names{"decision_id", "x-routerd-decision-id", "routerd_decision_id", "reference", "response_id", "trace_id", "session_id"}

// FeedbackFile reads records for FeedbackEvent.
func FeedbackFile(text io.Reader) *records.File { return records.NewFile(text, decisionNames) }

// FeedbackEvent reads a record that has the API's field names. Token counts may stand outside usage.
func FeedbackEvent(record *records.Record) (*routerdv1.FeedbackEvent, error) {
	name := func(field string) string {
		text := strings.TrimSpace(record.Text(field))
		if len(text) > maxNameBytes {
			record.Failf("%s is longer than %d bytes", field, maxNameBytes)
		}
		return text
	}
	event := &routerdv1.FeedbackEvent{
		Provider:          name(record.Name(providerNames)),
		Reward:            readReward(record, rewardNames),
		RetryAfterSeconds: record.Number("retry_after_seconds"),
		WaitedSeconds:     record.Number("waited_seconds"),
		LatencySeconds:    record.Number("latency_seconds"),
		FirstTokenSeconds: record.Number("first_token_seconds"),
	}
	switch key := record.Name(decisionNames); {
	case name(key) == "":
		record.Failf("decision_id is missing")
	case key == "reference":
		event.Pool, event.Reference = name("pool"), name(key)
	case key == "response_id":
		event.Pool, event.ResponseId = name("pool"), name(key)
	case key == "trace_id":
		event.Pool, event.TraceId = name("pool"), name(key)
	case key == "session_id":
		event.Pool, event.SessionId = name("pool"), name(key)
	default:
		event.DecisionId = name(key)
	}
	// Only the first usage counts, so a part of it would settle the decision for too little, for good.
	usage, whole := readUsage(record)
	if event.Usage = usage; usage != nil && !whole {
		record.Failf("give both input_tokens and output_tokens")
	}
	var err error
	if event.Outcome, err = ParseOutcome(record.Text("outcome")); err != nil {
		record.Failf("outcome: %v", err)
	}
	if event.Reward == nil && usage == nil && event.Outcome == 0 && event.LatencySeconds+event.FirstTokenSeconds == 0 {
		record.Failf("give a reward, token counts or an outcome")
	}
	return event, record.Err()
}

// ParseOutcome takes the API's name of an outcome, or a short one such as rate_limited. "" is no outcome.
func ParseOutcome(text string) (routerdv1.Outcome, error) {
	number, err := parse.Enum(routerdv1.Outcome(0).Descriptor(), text)
	return routerdv1.Outcome(number), err
}
