package dataset

import (
	"maps"
	"math"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/records"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The API's limits. They are checked here too, so that no file is refused halfway.
const (
	maxLabels     = 64
	maxLabelBytes = 256
	maxMessages   = 100_000
	maxTokens     = 1_000_000_000
)

var (
	providerNames = records.Names{"provider", "model", "model_name", "model_id"}
	rewardNames   = records.Names{"reward", "score"}
)

// readRow leaves out an outcome that has no reward, and counts it in unrewarded.
func (f Fields) readRow(record *records.Record) (row Row, unrewarded int) {
	row = Row{
		Line:     record.Line,
		Task:     record.Text("task"),
		Pool:     strings.TrimSpace(record.Text("pool")),
		Labels:   readLabels(record),
		Outcomes: map[string]Outcome{},
	}
	_ = record.Text("id") // the user's own name for a row, which is no misspelling to warn of
	readPrompt(record, &row)
	shared, _ := readUsage(record)
	row.InputTokens = shared.GetInputTokens()
	outcomes := record.ObjectMap("outcomes")
	if !record.Has("outcomes") {
		if provider := strings.TrimSpace(record.Text(record.Name(providerNames))); provider != "" {
			outcomes, shared = map[string]*records.Record{provider: record}, nil
		}
	}
	if len(outcomes) == 0 {
		record.Failf("give a provider and its reward, or outcomes")
	}
	for _, provider := range slices.Sorted(maps.Keys(outcomes)) {
		if outcome, rewarded := f.readOutcome(outcomes[provider], shared); rewarded {
			row.Outcomes[provider] = outcome
		} else {
			unrewarded++
		}
	}
	return row, unrewarded
}

func readPrompt(record *records.Record, row *Row) {
	row.Prompt = record.Text("prompt")
	for _, message := range record.Objects("messages") {
		row.Messages = append(row.Messages, Message(message))
	}
	if len(row.Messages) > maxMessages {
		record.Failf("messages: there are %d, and the limit is %d", len(row.Messages), maxMessages)
	}
	for _, x := range record.Numbers("embedding") {
		if math.Abs(x) > math.MaxFloat32 {
			record.Failf("embedding: %g is too large", x)
		}
		row.Embedding = append(row.Embedding, float32(x))
	}
	given := 0
	for _, name := range []string{"prompt", "messages", "embedding"} {
		if record.Has(name) {
			given++
		}
	}
	if given == 0 {
		record.Failf("prompt is missing")
	} else if given > 1 {
		record.Failf("give only one of prompt, messages and embedding")
	}
}

func readLabels(record *records.Record) map[string]string {
	labels := record.TextMap("labels")
	if len(labels) > maxLabels {
		record.Failf("labels: there are %d, and the limit is %d", len(labels), maxLabels)
	}
	for key, value := range labels {
		if max(len(key), len(value)) > maxLabelBytes {
			record.Failf("labels.%.40s: a key or value is longer than %d bytes", key, maxLabelBytes)
		}
	}
	return labels
}

// readOutcome takes the counts that the outcome lacks from shared, which may be nil.
func (f Fields) readOutcome(record *records.Record, shared *routerdv1.Usage) (outcome Outcome, rewarded bool) {
	own, _ := readUsage(record)
	outcome.Usage = &routerdv1.Usage{}
	proto.Merge(outcome.Usage, shared)
	proto.Merge(outcome.Usage, own)
	checkUsage(record, outcome.Usage)
	outcome.OutputTokens = outcome.Usage.OutputTokens
	if f.Grade != "" {
		outcome.Grade = readReward(record, records.Names{f.Grade})
	}
	reward := readReward(record, f.rewardNames())
	if reward != nil {
		outcome.Reward = *reward
	}
	return outcome, reward != nil
}

// readReward returns nil if there is none.
func readReward(record *records.Record, names records.Names) *float64 {
	name := record.Name(names)
	reward, given := record.Share(name)
	if !given {
		return nil
	}
	if reward < 0 || reward > 1 {
		record.Failf("%s: %g is not from 0 to 1", name, reward)
	}
	return &reward
}
