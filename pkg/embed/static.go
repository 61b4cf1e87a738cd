package embed

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/internal/model2vec"
	"github.com/routerd/routerd/internal/wordpiece"
)

// static encodes a text as the sum of its tokens' vectors. The table is reduced once, when loaded.
type static struct {
	tokenizer  *wordpiece.Tokenizer
	rows       []float32 // dimensions numbers for each token
	dimensions int
	name       string
}

func newStatic(c Config) (encoder, error) {
	if c.Path == "" {
		return nil, errors.New("path: required: a model2vec folder, such as `routerd table` builds")
	}
	table, err := model2vec.Load(c.Path)
	if err != nil {
		return nil, fmt.Errorf("path: %w", err)
	}
	vectors := make([][]float64, len(landmarks))
	for i, text := range landmarks {
		vectors[i] = table.Encode(text)
	}
	reduce := newReduction(vectors, c.Dimensions)

	s := &static{
		tokenizer:  table.Tokenizer,
		rows:       make([]float32, 0, table.Tokenizer.Size()*c.Dimensions),
		dimensions: c.Dimensions,
		name:       fmt.Sprintf("static/1/%x/%s", table.Digest[:8], reductionIdentity(c.Dimensions)),
	}
	full, short := make([]float64, table.Width()), make([]float64, c.Dimensions)
	var spread float64
	for id := range table.Tokenizer.Size() {
		table.Row(id, full)
		reduce.apply(full, short)
		spread += floats.Norm(short, 1)
		for _, value := range short {
			s.rows = append(s.rows, float32(value))
		}
	}
	if spread == 0 {
		return nil, fmt.Errorf("path: the table in %s gives every English sentence the same vector", c.Path)
	}
	return s, nil
}

func (s *static) size() int        { return s.dimensions }
func (s *static) identity() string { return s.name }

func (s *static) encode(_ context.Context, text string, into []float64) error {
	clear(into)
	for _, id := range s.tokenizer.Append(make([]int, 0, 512), text) {
		if id == s.tokenizer.Unknown() {
			continue
		}
		for i, value := range s.rows[id*s.dimensions:][:len(into)] {
			into[i] += float64(value)
		}
	}
	toUnit(into)
	return nil
}
