// Package model2vec loads and builds tables of token vectors in the model2vec folder format.
package model2vec

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/internal/safetensors"
	"github.com/routerd/routerd/internal/wordpiece"
)

const (
	tokenizerFile = "tokenizer.json"
	tensorFile    = "model.safetensors"
	configFile    = "config.json"
)

// Table gives each token a vector.
type Table struct {
	Tokenizer *wordpiece.Tokenizer
	Digest    [sha256.Size]byte // of both files' contents

	vectors safetensors.Tensor
	weights []float32 // optional: a factor for each token
	mapping []float32 // optional: each token's row, where tokens share rows
}

// Load reads the folder's tokenizer and tensors.
func Load(dir string) (*Table, error) {
	tokenizerPath, tensorPath := filepath.Join(dir, tokenizerFile), filepath.Join(dir, tensorFile)
	spec, err := os.ReadFile(tokenizerPath)
	if err != nil {
		return nil, fmt.Errorf("not a model2vec folder: %w", err)
	}
	tensors, err := os.ReadFile(tensorPath)
	if err != nil {
		return nil, fmt.Errorf("not a model2vec folder: %w", err)
	}
	t := &Table{}
	if t.Tokenizer, err = wordpiece.Parse(bytes.TrimPrefix(spec, []byte("\uFEFF"))); err != nil {
		return nil, fmt.Errorf("%s: %w", tokenizerPath, err)
	}
	if err := t.readTensors(tensors); err != nil {
		return nil, fmt.Errorf("%s: %w", tensorPath, err)
	}
	digest := sha256.New()
	digest.Write(spec)
	digest.Write(tensors)
	digest.Sum(t.Digest[:0])
	return t, nil
}

func (t *Table) readTensors(data []byte) error {
	file, err := safetensors.Parse(data)
	if err != nil {
		return err
	}
	if t.vectors, err = file.Tensor("embeddings", 2); err != nil {
		return err
	}
	if t.weights, err = t.perToken(file, "weights"); err != nil {
		return err
	}
	if t.mapping, err = t.perToken(file, "mapping"); err != nil {
		return err
	}
	rows := t.vectors.Shape[0]
	if t.mapping == nil && rows != t.Tokenizer.Size() {
		return fmt.Errorf("has %d vectors, but the tokenizer has %d tokens", rows, t.Tokenizer.Size())
	}
	for id, row := range t.mapping {
		if row < 0 || float64(row) >= float64(rows) {
			return fmt.Errorf("token %d is mapped to row %v of %d", id, row, rows)
		}
	}
	return nil
}

// perToken reads an optional tensor that has one value for each token.
func (t *Table) perToken(file *safetensors.File, name string) ([]float32, error) {
	if !file.Has(name) {
		return nil, nil
	}
	tensor, err := file.Tensor(name, 1)
	if err == nil && len(tensor.Values) != t.Tokenizer.Size() {
		err = fmt.Errorf("tensor %q has %d values, but the tokenizer has %d tokens", name, len(tensor.Values), t.Tokenizer.Size())
	}
	return tensor.Values, err
}

// Width is the length of a vector.
func (t *Table) Width() int { return t.vectors.Shape[1] }

// Row copies a token's weighted vector into a slice of the table's width.
func (t *Table) Row(id int, into []float64) {
	row, weight := id, 1.0
	if t.mapping != nil {
		row = int(t.mapping[id])
	}
	if t.weights != nil {
		weight = float64(t.weights[id])
	}
	for i, value := range t.vectors.Values[row*t.Width():][:len(into)] {
		into[i] = weight * float64(value)
	}
}

// Encode returns the mean vector of the text's known tokens, or zeros if it has none.
func (t *Table) Encode(text string) []float64 {
	sum, row := make([]float64, t.Width()), make([]float64, t.Width())
	known := 0
	for _, id := range t.Tokenizer.Append(nil, text) {
		if id != t.Tokenizer.Unknown() {
			t.Row(id, row)
			floats.Add(sum, row)
			known++
		}
	}
	floats.Scale(1/float64(max(known, 1)), sum)
	return sum
}
