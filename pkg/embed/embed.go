// Package embed turns a request into the short vector of features that the router learns on.
package embed

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// Input is a request's content. At most one of Prompt, Messages and Embedding is set.
type Input struct {
	Prompt    string
	Messages  []Message
	Embedding []float32
	Labels    map[string]string
}

// Message is one turn of a conversation.
type Message struct {
	Role    string
	Content string
}

// ErrUnavailable marks a failure of the embedder, as opposed to a fault in the input.
var ErrUnavailable = errors.New("embedder unavailable")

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
// the encoder's vector, if there is an encoder; and the hashed labels. A pool that takes the
// caller's vectors has those in place of all that comes from text.
type Embedder struct {
	encoder    encoder
	vectorSize int // of the caller's vectors; 0 if the pool embeds text
}

// Identity names the feature space. What was learned in one space means nothing in another,
// so any change to the features must change the version here.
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
		return []int{e.vectorSize, labelBuckets}
	case e.encoder != nil:
		return []int{shapeSize, len(topics), wordBuckets, e.encoder.size(), labelBuckets}
	default:
		return []int{shapeSize, len(topics), wordBuckets, labelBuckets}
	}
}

// Embed returns the input's features. With ErrUnavailable it also returns the features that
// need no encoder: good enough to route on, but not to learn from.
func (e *Embedder) Embed(ctx context.Context, in Input) ([]float64, error) {
	size := 1
	for _, block := range e.Blocks() {
		size += block
	}
	x := make([]float64, size)
	x[0] = 1
	content := x[1 : size-labelBuckets]
	hashLabels(in.Labels, x[size-labelBuckets:])

	if e.vectorSize > 0 {
		return x, copyVector(in.Embedding, content)
	}
	if len(in.Embedding) > 0 {
		return nil, errors.New("embedding: this pool embeds text itself; set its embedder's kind to caller")
	}
	question, background := focus(in)
	describe(question, background, content)
	if e.encoder == nil {
		return x, nil
	}
	meaning := content[len(content)-e.encoder.size():]
	if err := e.encoder.encode(ctx, question.String(), meaning); err != nil {
		clear(meaning)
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
