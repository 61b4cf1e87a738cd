package router

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/routerd/routerd/pkg/embed"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Limits on requests.
const (
	maxBatch    = 10_000 // events or observations
	maxLabels   = 64
	maxMessages = 100_000
	maxListed   = 1024 // names in require, allow or deny
	maxTokens   = 1_000_000_000
)

// content is what a RouteRequest and an Observation have in common.
type content interface {
	GetPrompt() string
	GetMessages() []*routerdv1.Message
	GetEmbedding() []float32
	GetLabels() map[string]string
}

func readContent(c content) (embed.Input, error) {
	in := embed.Input{Prompt: c.GetPrompt(), Embedding: c.GetEmbedding(), Labels: c.GetLabels()}
	if min(len(in.Prompt), 1)+min(len(c.GetMessages()), 1)+min(len(in.Embedding), 1) > 1 {
		return in, errors.New("prompt, messages, embedding: give only one")
	}
	if err := cmp.Or(atMost("messages", len(c.GetMessages()), maxMessages), atMost("labels", len(in.Labels), maxLabels)); err != nil {
		return in, err
	}
	for key, value := range in.Labels {
		if max(len(key), len(value)) > maxNameBytes {
			return in, fmt.Errorf("labels[%.64q]: a key or value has at most %d bytes", key, maxNameBytes)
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

func checkRoute(req *routerdv1.RouteRequest) error {
	return cmp.Or(
		checkTokens("input_tokens", req.GetInputTokens()),
		checkTokens("max_output_tokens", req.GetMaxOutputTokens()),
		atMost("session_id bytes", len(req.GetSessionId()), maxNameBytes),
		atMost("require", len(req.GetRequire()), maxListed),
		atMost("allow", len(req.GetAllow()), maxListed),
		atMost("deny", len(req.GetDeny()), maxListed),
		notNegative("max_cost_usd", req.GetMaxCostUsd()),
	)
}

// checkResult checks a reward and usage, either of which may be absent.
func checkResult(reward *float64, usage *routerdv1.Usage) error {
	if usage.GetCachedInputTokens() > max(usage.GetInputTokens(), 0) {
		return errors.New("usage.cached_input_tokens: is part of input_tokens, so cannot be more")
	}
	return cmp.Or(
		within("reward", or(reward, 0), 0, 1),
		checkTokens("usage.input_tokens", usage.GetInputTokens()),
		checkTokens("usage.output_tokens", usage.GetOutputTokens()),
		checkTokens("usage.cached_input_tokens", usage.GetCachedInputTokens()),
	)
}

func checkTokens(field string, tokens int32) error {
	if tokens < 0 || tokens > maxTokens {
		return fmt.Errorf("%s: must be from 0 to %d, got %d", field, maxTokens, tokens)
	}
	return nil
}

func notNegative(field string, value float64) error {
	if !(value >= 0) || math.IsInf(value, 1) {
		return fmt.Errorf("%s: must be a finite number from 0 up, got %v", field, value)
	}
	return nil
}

func atMost(field string, count, limit int) error {
	if count > limit {
		return fmt.Errorf("%s: at most %d, got %d", field, limit, count)
	}
	return nil
}
