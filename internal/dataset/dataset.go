// Package dataset reads users' files of what happened: prompts with their outcomes, and feedback.
package dataset

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/routerd/routerd/internal/records"
	"github.com/routerd/routerd/internal/textfile"
	"github.com/routerd/routerd/pkg/embed"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxFaults is how many bad rows are named before reading stops.
const maxFaults = 10

// Set is a file of prompts, each with how some providers did on it.
type Set struct {
	// Rows is in the file's order, and never empty.
	Rows []Row
	// Ignored names the fields that mean nothing here.
	Ignored []string
}

// Row is one prompt. It has exactly one of Prompt, Messages and Embedding.
type Row struct {
	Line        int
	Task        string // for reports; not a feature
	Pool        string
	Prompt      string
	Messages    []*routerdv1.Message
	Embedding   []float32
	Labels      map[string]string
	InputTokens int32              // 0 if not stated
	Outcomes    map[string]Outcome // by provider; never empty
}

// Outcome is how one provider did.
type Outcome struct {
	Reward       float64
	OutputTokens int32 // 0 if not stated
}

// Load reads a whole file, or standard input for "-". A row is either the JSON object
//
//	{"prompt": "…", "input_tokens": 38, "outcomes": {"small": {"reward": 1, "output_tokens": 50}}}
//
// or flat, in JSON Lines or CSV, with prompt, provider, reward, input_tokens and output_tokens.
// If any row is bad, the error names the first few by line.
func Load(path string) (Set, error) {
	text, err := textfile.Open(path)
	if err != nil {
		return Set{}, err
	}
	defer text.Close()
	set, err := read(text)
	if err != nil {
		return Set{}, fmt.Errorf("%s: %w", path, err)
	}
	return set, nil
}

// Providers lists, in order, the providers that the row has an outcome for.
func (r Row) Providers() []string {
	return slices.Sorted(maps.Keys(r.Outcomes))
}

// Input returns the row's content as an embedder takes it.
func (r Row) Input() embed.Input {
	in := embed.Input{Prompt: r.Prompt, Embedding: r.Embedding, Labels: r.Labels}
	for _, m := range r.Messages {
		in.Messages = append(in.Messages, embed.Message{Role: m.GetRole(), Content: m.GetContent()})
	}
	return in
}

// Observation returns one of the row's outcomes as Observe takes it.
func (r Row) Observation(provider string) *routerdv1.Observation {
	outcome := r.Outcomes[provider]
	observation := &routerdv1.Observation{
		Pool: r.Pool, Prompt: r.Prompt, Messages: r.Messages, Embedding: r.Embedding, Labels: r.Labels,
		Provider: provider, Reward: &outcome.Reward,
	}
	// Usage without an output length would teach that the provider's answers are empty.
	if outcome.OutputTokens > 0 {
		observation.Usage = &routerdv1.Usage{InputTokens: r.InputTokens, OutputTokens: outcome.OutputTokens}
	}
	return observation
}

func read(text io.Reader) (Set, error) {
	var rows []Row
	var faults []error
	file := records.NewFile(text, "provider")
	for record, err := range file.All() {
		if err == nil {
			rows = append(rows, readRow(record))
			err = record.Err()
		}
		if err == nil {
			continue
		}
		if len(faults) == maxFaults {
			faults = append(faults, errors.New("and more"))
			break
		}
		faults = append(faults, err)
	}
	if len(faults) > 0 {
		return Set{}, errors.Join(faults...)
	}
	if len(rows) == 0 {
		return Set{}, errors.New("the file has no rows")
	}
	return Set{Rows: rows, Ignored: file.Ignored()}, nil
}
