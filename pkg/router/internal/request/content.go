// Package request checks what callers send, turns their text into features, and says which pools
// they may touch. Nothing after it sees a prompt.
package request

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// MaxBatch bounds the events or observations of one call, and the lines of one page.
const MaxBatch = 10_000

const (
	maxLabels   = 64
	maxMessages = 100_000
)

// Invalid returns an InvalidArgument error.
func Invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// content is what a RouteRequest and an Observation have in common.
type content interface {
	GetPrompt() string
	GetMessages() []*routerdv1.Message
	GetEmbedding() []float32
	GetLabels() map[string]string
	GetTraits() *routerdv1.Traits
}

func readContent(c content) (embed.Input, error) {
	in := embed.Input{
		Prompt: c.GetPrompt(), Embedding: c.GetEmbedding(), Labels: c.GetLabels(),
		Tools: c.GetTraits().GetTools(), ResponseFormat: c.GetTraits().GetResponseFormat(),
	}
	if min(len(in.Prompt), 1)+min(len(c.GetMessages()), 1)+min(len(in.Embedding), 1) > 1 {
		return in, errors.New("prompt, messages, embedding: give only one")
	}
	if err := cmp.Or(check.AtMost("messages", len(c.GetMessages()), maxMessages), check.AtMost("labels", len(in.Labels), maxLabels)); err != nil {
		return in, err
	}
	for key, value := range in.Labels {
		if max(len(key), len(value)) > check.MaxNameBytes {
			return in, fmt.Errorf("labels[%.64q]: a key or value has at most %d bytes", key, check.MaxNameBytes)
		}
		if !utf8.ValidString(key) || !utf8.ValidString(value) { // no commit that held it could succeed
			return in, fmt.Errorf("labels[%.64q]: must be UTF-8", key)
		}
	}
	in.Messages = make([]embed.Message, len(c.GetMessages()))
	for i, m := range c.GetMessages() {
		in.Messages[i] = embed.Message{Role: m.GetRole(), Content: m.GetContent()}
	}
	return in, nil
}

// features embeds the input. The paper's policy goes without the job's features: it cannot learn
// which ones matter, so every one of them adds to its exploration.
func features(ctx context.Context, p *pool.Pool, in embed.Input) ([]float64, error) {
	x, err := p.Embedder.Embed(ctx, in)
	if p.Rules.Policy == mech.Paper {
		x = x[:min(len(x), p.Embedder.ContentSize())]
	}
	return x, err
}
