// Probe shows the Python reference checks what the Go code makes of a text. It reads JSON strings
// from standard input, and writes a line of JSON for each.
//
//	probe tokens TOKENIZER_JSON
//	probe vectors MODEL2VEC_FOLDER
//	probe meanings EMBEDDER_YAML
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/model2vec"
	"github.com/routerd/routerd/internal/wordpiece"
	"github.com/routerd/routerd/pkg/embed"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: probe tokens|vectors|meanings ARGUMENT")
	}
	describe := describer(os.Args[1], os.Args[2])
	for in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout); in.More(); {
		var text string
		check(in.Decode(&text))
		check(out.Encode(describe(text)))
	}
}

func describer(mode, argument string) func(text string) any {
	switch mode {
	case "tokens":
		tokenizer := must(wordpiece.Parse(must(os.ReadFile(argument))))
		return func(text string) any { return tokenizer.Append([]int{}, text) }
	case "vectors":
		table := must(model2vec.Load(argument))
		return func(text string) any { return table.Encode(text) }
	case "meanings":
		var config embed.Config
		check(yaml.Unmarshal([]byte(argument), &config))
		embedder := must(embed.New(config))
		blocks := embedder.Blocks() // the encoder's is the fourth, after the constant
		start := 1 + blocks[0] + blocks[1] + blocks[2]
		return func(text string) any {
			x := must(embedder.Embed(embed.Patient(context.Background()), embed.Input{Prompt: text}))
			return x[start:][:blocks[3]]
		}
	}
	check(fmt.Errorf("unknown mode %q", mode))
	return nil
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
