package embed

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/internal/safetensors"
)

// randomTable writes a table of the landmarks' words. All its vectors share a large offset, as many models' do.
func randomTable(t testing.TB, seed uint64) string {
	const width = 96
	vocabulary := map[string]int{"[UNK]": 0}
	for _, word := range strings.Fields(strings.ToLower(landmarkFile)) {
		word = strings.Trim(word, ".,:?")
		if _, ok := vocabulary[word]; !ok {
			vocabulary[word] = len(vocabulary)
		}
	}
	random := rand.New(rand.NewPCG(seed, 0))
	vectors := safetensors.Tensor{Shape: []int{len(vocabulary), width}}
	for range len(vocabulary) * width {
		vectors.Values = append(vectors.Values, 5+float32(random.NormFloat64()))
	}
	words, _ := json.Marshal(vocabulary)
	dir := t.TempDir()
	putTableFile(t, dir, "model.safetensors", safetensors.Encode("embeddings", vectors))
	putTableFile(t, dir, "tokenizer.json", fmt.Appendf(nil, `{
	 "normalizer": {"type": "BertNormalizer", "lowercase": true}, "pre_tokenizer": {"type": "BertPreTokenizer"},
	 "model": {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##",
	  "max_input_chars_per_word": 100, "vocab": %s}}`, words))
	return dir
}

func putTableFile(t testing.TB, dir, name string, data []byte) {
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func encoderOf(t testing.TB, c Config) encoder {
	t.Helper()
	e, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return e.encoder
}

func vectorOf(t testing.TB, e encoder, text string) []float64 {
	t.Helper()
	v := make([]float64, e.size())
	if err := e.encode(t.Context(), text, v); err != nil {
		t.Fatal(err)
	}
	return v
}

func TestStaticVectorsAreUnitAndCentred(t *testing.T) {
	e := encoderOf(t, Config{Kind: "static", Path: randomTable(t, 1)})
	mean := make([]float64, defaultDimensions)
	for i, text := range landmarks {
		v := vectorOf(t, e, text)
		if length := floats.Norm(v, 2); math.Abs(length-1) > 1e-9 {
			t.Errorf("%q has length %v", text, length)
		}
		if i < defaultDimensions && floats.MaxIdx(v) != i {
			t.Errorf("landmark %d leans most toward landmark %d", i, floats.MaxIdx(v))
		}
		floats.AddScaled(mean, 1/float64(len(landmarks)), v)
	}
	if length := floats.Norm(mean, 2); length > 0.2 {
		t.Errorf("the mean vector has length %v", length)
	}
	if v := vectorOf(t, e, "🙂 zzz"); floats.Norm(v, 2) != 0 {
		t.Errorf("unknown words gave %v", v)
	}
}

func TestStaticIdentityFollowsContentsNotPath(t *testing.T) {
	identity := func(seed uint64, dimensions int) string {
		return encoderOf(t, Config{Kind: "static", Path: randomTable(t, seed), Dimensions: dimensions}).identity()
	}
	others := []string{identity(1, 32), identity(2, 32), identity(1, 16)}
	if first := identity(1, 0); others[0] != first || slices.Contains(others[1:], first) {
		t.Errorf("%s should equal only the first of %v", first, others)
	}
}

func TestEncoderConfigErrors(t *testing.T) {
	damaged := func(name string, data []byte) Config {
		dir := randomTable(t, 1)
		putTableFile(t, dir, name, data)
		return Config{Kind: "static", Path: dir}
	}
	oneRow := safetensors.Encode("embeddings", safetensors.Tensor{Shape: []int{1, 1}, Values: []float32{1}})
	const url = "http://127.0.0.1/v1"
	t.Setenv("EMPTY_KEY", "")
	for want, c := range map[string]Config{
		"path: required":                       {Kind: "static"},
		"path: not a model2vec folder":         {Kind: "static", Path: t.TempDir()},
		"path: belongs to kind static":         {Path: "table"},
		"tokenizer.json: unsupported":          damaged("tokenizer.json", []byte(`{"model": {"type": "Unigram", "vocab": []}}`)),
		"model.safetensors: not a safetensors": damaged("model.safetensors", []byte("version https://git-lfs")),
		"model.safetensors: has 1 vectors":     damaged("model.safetensors", oneRow),
		"dimensions: must be from 1 to 64":     {Kind: "openai", URL: url, Model: "m", Dimensions: 1536},
		"url: must be":                         {Kind: "openai", URL: "localhost:80", Model: "m"},
		"url: must not hold":                   {Kind: "openai", URL: "http://a:b@127.0.0.1", Model: "m"},
		"model: required":                      {Kind: "openai", URL: url},
		"api_key_env: ":                        {Kind: "openai", URL: url, Model: "m", APIKeyEnv: "EMPTY_KEY"},
		"timeout: must be":                     {Kind: "openai", URL: url, Model: "m", Timeout: 500},
		"cache_size: must be":                  {Kind: "openai", URL: url, Model: "m", CacheSize: -1},
	} {
		if _, err := New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// BenchmarkStatic encodes 1 KB with the table in $ROUTERD_TABLE, or else with a small random one.
func BenchmarkStatic(b *testing.B) {
	dir := os.Getenv("ROUTERD_TABLE")
	if dir == "" {
		dir = randomTable(b, 1)
	}
	e := encoderOf(b, Config{Kind: "static", Path: dir})
	v := make([]float64, e.size())
	for at := 0; b.Loop(); at = (at + 97) % (len(landmarkFile) - 1024) {
		_ = e.encode(b.Context(), landmarkFile[at:at+1024], v)
	}
}
