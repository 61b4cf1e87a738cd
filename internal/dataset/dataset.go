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
	// Notes tell the user what was passed over.
	Notes []string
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
	// Usage has every count that the file gave. It is nil in a row that a program made.
	Usage *routerdv1.Usage
	Grade *float64 // a second opinion, if Fields names one and the outcome has it
}

// Fields names the fields of an outcome that are read as its Reward and its Grade.
type Fields struct {
	Reward string // if empty, reward or score
	Grade  string // if empty, none
}

func (f Fields) rewardNames() records.Names {
	if f.Reward == "" {
		return rewardNames
	}
	return records.Names{f.Reward}
}

// Load reads a whole file, or standard input for "-". A row is either the JSON object
//
//	{"prompt": "…", "input_tokens": 38, "outcomes": {"small": {"reward": 1, "output_tokens": 50}}}
//
// or flat, in JSON Lines or CSV, with prompt, provider, reward, input_tokens and output_tokens.
// If any row is bad, the error names the first few by line.
func Load(path string) (Set, error) { return Fields{}.Load(path) }

// Load is the function Load, with rewards and grades from the named fields.
func (f Fields) Load(path string) (Set, error) {
	text, err := textfile.Open(path)
	if err != nil {
		return Set{}, err
	}
	defer text.Close()
	set, err := f.read(text)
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

// Usage returns what a provider's call used.
func (r Row) Usage(provider string) *routerdv1.Usage {
	outcome := r.Outcomes[provider]
	if outcome.Usage.GetInputTokens() > 0 {
		return outcome.Usage
	}
	return &routerdv1.Usage{InputTokens: r.InputTokens, OutputTokens: outcome.OutputTokens}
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
		observation.Usage = r.Usage(provider)
	}
	return observation
}

func (f Fields) read(text io.Reader) (Set, error) {
	var rows []Row
	var faults []error
	var unrewarded []int // lines
	file := records.NewFile(text, providerNames, f.rewardNames())
	for record, err := range file.All() {
		if err == nil {
			row, left := f.readRow(record)
			if unrewarded = append(unrewarded, slices.Repeat([]int{row.Line}, left)...); len(row.Outcomes) > 0 {
				rows = append(rows, row)
			}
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
	set := Set{Rows: rows, Notes: file.Notes()}
	switch {
	case len(rows) == 0 && len(unrewarded) > 0:
		return Set{}, fmt.Errorf("line %d: %.64s is missing, and no other row has one", unrewarded[0], f.rewardNames()[0])
	case len(rows) == 0:
		return Set{}, errors.New("the file has no rows")
	case len(unrewarded) > 0:
		set.Notes = append(set.Notes, fmt.Sprintf("Left out outcomes whose reward is missing: %d, the first on line %d", len(unrewarded), unrewarded[0]))
	}
	return set, nil
}
