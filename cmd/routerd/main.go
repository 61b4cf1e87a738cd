// Command routerd chooses an LLM provider for each prompt and learns from what happened.
package main

import (
	"os"

	"github.com/routerd/routerd/internal/cli"
)

func main() {
	os.Exit(cli.Main())
}
