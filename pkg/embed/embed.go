// Package embed turns a request into the short vector of features that the router learns on.
package embed

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
)

// Input is a request's content. At most one of Prompt, Messages and Embedding is set.
type Input struct {
	Prompt    string
	Messages  []Message
	Embedding []float32
	Labels    map[string]string

	Tools          []string // the names of the tools on offer, in any order
	ResponseFormat string   // the kind of structured output that is asked for, and its schema's name
}

// Message is one turn of a conversation.
type Message struct {
	Role    string
	Content string
}

func (m Message) is(role string) bool {
	return len(m.Role) == len(role) && strings.EqualFold(m.Role, role)
}

// ErrUnavailable marks a failure of the embedder, as opposed to a fault in the input.
var ErrUnavailable = errors.New("embedder unavailable")

// ErrRefused comes with ErrUnavailable when the embedder works, but not on this text.
// Sending the text again will not help.
var ErrRefused = errors.New("the endpoint refuses this text")

// encoder gives the meaning of a text as a vector of at most unit length. It is safe for concurrent use.
type encoder interface {
	encode(ctx context.Context, text string, into []float64) error
	size() int
	// identity changes whenever the same text would get another vector.
	identity() string
}

// Embedder computes features. It is safe for concurrent use.
//
// Features come in blocks: the constant 1; the text's shape, its topics and its hashed words;
// the encoder's vector, if there is an encoder; the hashed labels; the opening
// instruction; the job; and the conversation's depth. A pool that takes the caller's vectors has those in
// place of all that comes from text.
type Embedder struct {
	encoder    encoder
	vectorSize int // of the caller's vectors; 0 if the pool embeds text
}

// Identity names the feature space. What was learned in one space means nothing in another,
// so a change to what a feature means must change the version here. A block added at the end
// needs no new version: a model is widened for it, as if it had been 0 so far.
func (e *Embedder) Identity() string {
	switch {
	case e.vectorSize > 0:
		return fmt.Sprintf("caller/1/%d", e.vectorSize)
	case e.encoder != nil:
		return "builtin/1+" + e.encoder.identity()
	default:
		return "builtin/1"
	}
}

// Blocks returns the size of each block after the constant. Features within a block are alike
// in scale and in how much they are likely to matter.
func (e *Embedder) Blocks() []int {
	switch {
	case e.vectorSize > 0:
		return []int{e.vectorSize, labelBuckets, jobBuckets}
	case e.encoder != nil:
		return []int{shapeSize, len(topics), wordBuckets, e.encoder.size(), labelBuckets, openingBuckets, jobBuckets, depthSize}
	default:
		return []int{shapeSize, len(topics), wordBuckets, labelBuckets, openingBuckets, jobBuckets, depthSize}
	}
}

// ContentSize returns how many features come before those for the job and the depth.
func (e *Embedder) ContentSize() int {
	if e.vectorSize > 0 {
		return e.size() - jobBuckets
	}
	return e.size() - openingBuckets - jobBuckets - depthSize
}

func (e *Embedder) size() int {
	size := 1
	for _, block := range e.Blocks() {
		size += block
	}
	return size
}

// Embed returns the input's features. With ErrUnavailable it also returns the features that
// need no encoder: good enough to route on, but not to learn from.
func (e *Embedder) Embed(ctx context.Context, in Input) ([]float64, error) {
	x := make([]float64, e.size())
	x[0] = 1
	rest := x[1:]
	next := func(size int) (block []float64) {
		block, rest = rest[:size], rest[size:]
		return block
	}

	if e.vectorSize > 0 {
		err := copyVector(in.Embedding, next(e.vectorSize))
		hashLabels(in.Labels, next(labelBuckets))
		hashJob(in, next(jobBuckets))
		return x, err
	}
	if len(in.Embedding) > 0 {
		return nil, errors.New("embedding: this pool embeds text itself; set its embedder's kind to caller")
	}
	turns := selectTurns(in)
	subject := describe(turns, next(shapeSize), next(len(topics)+wordBuckets))
	var encoded []float64
	if e.encoder != nil {
		encoded = next(e.encoder.size())
	}
	hashLabels(in.Labels, next(labelBuckets))
	hashOpening(turns.opening, next(openingBuckets))
	hashJob(in, next(jobBuckets))
	describeDepth(in.Messages, next(depthSize))
	if e.encoder == nil {
		return x, nil
	}
	if err := e.encoder.encode(ctx, subject.String(), encoded); err != nil {
		clear(encoded)
		return x, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return x, nil
}

func copyVector(vector []float32, into []float64) error {
	if len(vector) != len(into) {
		return fmt.Errorf("embedding: this pool takes %d numbers, got %d", len(into), len(vector))
	}
	for i, v := range vector {
		into[i] = float64(v)
		if math.IsNaN(into[i]) || math.IsInf(into[i], 0) {
			return fmt.Errorf("embedding[%d]: must be finite, got %v", i, v)
		}
	}
	shrinkToUnit(into, 1)
	return nil
}

// shrinkToUnit divides v by its length, or by least if that is more: weak evidence stays short.
func shrinkToUnit(v []float64, least float64) {
	var squares float64
	for _, value := range v {
		squares += value * value
	}
	scale := 1 / max(math.Sqrt(squares), least)
	for i := range v {
		v[i] *= scale
	}
}
