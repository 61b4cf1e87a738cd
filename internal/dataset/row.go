package dataset

import (
	"math"
	"strings"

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

func readRow(record *records.Record) Row {
	row := Row{
		Line:        record.Line,
		Task:        record.Text("task"),
		Pool:        record.Text("pool"),
		Labels:      readLabels(record),
		InputTokens: tokens(record, "input_tokens"),
		Outcomes:    map[string]Outcome{},
	}
	_ = record.Text("id") // the user's own name for a row, which is no misspelling to warn of
	readPrompt(record, &row)
	if record.Has("outcomes") {
		for provider, outcome := range record.ObjectMap("outcomes") {
			row.Outcomes[provider] = readOutcome(outcome)
		}
	} else if provider := strings.TrimSpace(record.Text("provider")); provider != "" {
		row.Outcomes[provider] = readOutcome(record)
	}
	if len(row.Outcomes) == 0 {
		record.Failf("give a provider and its reward, or outcomes")
	}
	return row
}

func readPrompt(record *records.Record, row *Row) {
	row.Prompt = record.Text("prompt")
	for _, message := range record.Objects("messages") {
		row.Messages = append(row.Messages, &routerdv1.Message{Role: message.Text("role"), Content: message.Text("content")})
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

func readOutcome(record *records.Record) Outcome {
	if !record.Has("reward") {
		record.Failf("reward is missing")
	}
	return Outcome{Reward: readReward(record), OutputTokens: tokens(record, "output_tokens")}
}

func readReward(record *records.Record) float64 {
	reward := record.Number("reward")
	if reward < 0 || reward > 1 {
		record.Failf("reward: %g is not from 0 to 1", reward)
	}
	return reward
}

// tokens reads a count that is either a field of its own or, as in the API, inside usage.
func tokens(record *records.Record, name string) int32 {
	if record.Has(name) {
		return record.Count(name, maxTokens)
	}
	return record.Object("usage").Count(name, maxTokens)
}
