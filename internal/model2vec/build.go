package model2vec

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/routerd/routerd/internal/safetensors"
	"github.com/routerd/routerd/internal/wordpiece"
)

// Source reads one file of a sentence-transformers model.
type Source func(name string) ([]byte, error)

// inputEmbeddings are the names that BERT-like models give their first layer.
var inputEmbeddings = []string{
	"embeddings.word_embeddings.weight",
	"bert.embeddings.word_embeddings.weight",
	"distilbert.embeddings.word_embeddings.weight",
	"mpnet.embeddings.word_embeddings.weight",
}

// Build writes a new model2vec folder whose vectors are the model's input embeddings. For routing
// they do as well as vectors distilled through all its layers, and they need no inference.
// The folder appears whole or not at all.
func Build(source Source, dir string) (tokens, width int, err error) {
	dir = filepath.Clean(dir)
	if entries, err := os.ReadDir(dir); len(entries) > 0 {
		return 0, 0, fmt.Errorf("%s is not empty: choose a new folder", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, 0, err
	}
	spec, err := source(tokenizerFile)
	if err != nil {
		return 0, 0, err
	}
	tokenizer, err := wordpiece.Parse(spec)
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", tokenizerFile, err)
	}
	weights, err := source(tensorFile)
	if err != nil {
		return 0, 0, err
	}
	vectors, err := firstLayer(weights, tokenizer.Size())
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", tensorFile, err)
	}
	if spec, err = withoutFixedLength(spec); err != nil {
		return 0, 0, fmt.Errorf("%s: %w", tokenizerFile, err)
	}
	tokens, width = vectors.Shape[0], vectors.Shape[1]
	return tokens, width, writeFolder(dir, map[string][]byte{
		tokenizerFile: spec,
		tensorFile:    safetensors.Encode("embeddings", vectors),
		configFile:    fmt.Appendf(nil, `{"model_type": "model2vec", "hidden_dim": %d, "normalize": true}`+"\n", width),
	})
}

func firstLayer(weights []byte, tokens int) (safetensors.Tensor, error) {
	file, err := safetensors.Parse(weights)
	if err != nil {
		return safetensors.Tensor{}, err
	}
	at := slices.IndexFunc(inputEmbeddings, file.Has)
	if at < 0 {
		return safetensors.Tensor{}, fmt.Errorf("not a BERT-like model: it has no tensor %q", inputEmbeddings[0])
	}
	layer, err := file.Tensor(inputEmbeddings[at], 2)
	if err != nil {
		return safetensors.Tensor{}, err
	}
	rows, width := layer.Shape[0], layer.Shape[1]
	if rows < tokens {
		return safetensors.Tensor{}, fmt.Errorf("has %d vectors, but the tokenizer has %d tokens", rows, tokens)
	}
	// Some models pad their vocabulary to a round size.
	return safetensors.Tensor{Shape: []int{tokens, width}, Values: layer.Values[:tokens*width]}, nil
}

// withoutFixedLength turns off padding and truncation, which would spoil the mean for other readers of the folder.
func withoutFixedLength(spec []byte) ([]byte, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(spec, &fields); err != nil {
		return nil, err
	}
	fields["padding"], fields["truncation"] = nil, nil
	return json.Marshal(fields)
}

func writeFolder(dir string, files map[string][]byte) error {
	if err := os.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(filepath.Dir(dir), ".table-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(draft, name), data, 0o644); err != nil {
			return err
		}
	}
	if err := os.Chmod(draft, 0o755); err != nil {
		return err
	}
	if err := os.Remove(dir); err != nil && !errors.Is(err, fs.ErrNotExist) { // removes only an empty folder
		return err
	}
	return os.Rename(draft, dir)
}
