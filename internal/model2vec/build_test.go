package model2vec_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/model2vec"
	"github.com/routerd/routerd/internal/safetensors"
)

const tokenizer = `{"normalizer": {"type": "BertNormalizer"}, "pre_tokenizer": {"type": "BertPreTokenizer"},
 "model": {"type": "WordPiece", "unk_token": "?", "continuing_subword_prefix": "##", "max_input_chars_per_word": 9,
  "vocab": {"?": 0, "a": 1, "b": 2}}}`

func TestBuildFromHub(t *testing.T) {
	layer := safetensors.Tensor{Shape: []int{4, 2}, Values: []float32{9, 9, 1, 2, 3, 6, 0, 0}}
	files := map[string][]byte{
		"/acme/tiny/resolve/main/tokenizer.json":     []byte(tokenizer),
		"/acme/tiny/resolve/main/model.safetensors":  safetensors.Encode("embeddings.word_embeddings.weight", layer),
		"/acme/other/resolve/main/tokenizer.json":    []byte(tokenizer),
		"/acme/other/resolve/main/model.safetensors": safetensors.Encode("wte.weight", layer),
	}
	hub := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if files[r.URL.Path] == nil || r.Header.Get("Authorization") != "Bearer test" {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = w.Write(files[r.URL.Path])
	}))
	defer hub.Close()
	t.Setenv("HF_ENDPOINT", hub.URL)
	t.Setenv("HF_TOKEN", "test")
	parent := t.TempDir()
	dir := filepath.Join(parent, "table")
	build := func(model string) error {
		source, err := model2vec.Open(t.Context(), model, io.Discard)
		if err == nil {
			_, _, err = model2vec.Build(source, dir)
		}
		return err
	}

	for model, want := range map[string]string{"acme/absent": "HTTP 404", "acme/other": "not a BERT-like", "tiny": "neither a folder"} {
		if err := build(model); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", model, err, want)
		}
	}
	if left, _ := os.ReadDir(parent); len(left) > 0 {
		t.Errorf("failed builds left %v", left)
	}
	if err := build("acme/tiny"); err != nil {
		t.Fatal(err)
	}
	if err := build("acme/tiny"); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("building over a table: got %v", err)
	}
	table, err := model2vec.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := table.Encode("a unknown b"), []float64{2, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
