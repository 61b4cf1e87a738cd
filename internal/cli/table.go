package cli

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/model2vec"
)

func tableCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "table MODEL FOLDER",
		Short: "Build a table of token vectors for the static embedder",
		Long: "Build a model2vec folder from a sentence-transformers model with a WordPiece tokenizer.\n" +
			"MODEL is a name on Hugging Face, or a folder with tokenizer.json and model.safetensors.",
		Example: "  routerd table sentence-transformers/all-MiniLM-L6-v2 minilm-static",
		Args:    arguments(2, 2),
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		source, err := model2vec.Open(cmd.Context(), args[0], cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		path, err := filepath.Abs(args[1])
		if err != nil {
			return err
		}
		tokens, width, err := model2vec.Build(source, path)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"path": path, "tokens": tokens, "width": width})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(),
			"Wrote %d tokens of %d numbers each. To use them, add to a pool:\n\n    embedder: {kind: static, path: %q}\n",
			tokens, width, path)
		return err
	}
	return cmd
}
