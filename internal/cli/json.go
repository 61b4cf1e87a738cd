package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/wire"
)

func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print JSON, for programs")
}

// printJSON writes v as indented JSON. A protobuf message is written as the HTTP API writes it.
func printJSON(w io.Writer, v any) error {
	text, err := marshalJSON(v, "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, text)
	return err
}

// marshalJSON returns v on one line if indent is empty.
func marshalJSON(v any, indent string) (string, error) {
	if message, ok := v.(proto.Message); ok {
		raw, err := wire.JSON(message)
		if err != nil {
			return "", err
		}
		v = json.RawMessage(raw)
	}
	var raw bytes.Buffer
	encoder := json.NewEncoder(&raw)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(v); err != nil {
		return "", err
	}
	// JSON escapes only the controls below the space.
	var text strings.Builder
	for _, r := range strings.TrimSpace(raw.String()) {
		if r > ' ' && steersTerminal(r) {
			fmt.Fprintf(&text, `\u%04x`, r)
		} else {
			text.WriteRune(r)
		}
	}
	return text.String(), nil
}
