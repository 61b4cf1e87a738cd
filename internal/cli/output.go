package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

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

// table lines up rows of cells. Every cell is made printable.
type table struct {
	writer *tabwriter.Writer
}

// newTable starts a table, with a first row if a header is given. Nothing is sure to be written until flush.
func newTable(w io.Writer, header ...any) table {
	t := table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	if len(header) > 0 {
		t.row(header...)
	}
	return t
}

func (t table) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = printable(fmt.Sprint(cell))
	}
	_, _ = fmt.Fprintln(t.writer, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
}

func (t table) flush() error {
	return t.writer.Flush()
}

// printable spells out whatever in s could move the cursor, recolour a terminal or reorder its text.
func printable(s string) string {
	var text strings.Builder
	for _, r := range strings.ToValidUTF8(s, string(utf8.RuneError)) {
		if steersTerminal(r) {
			text.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			text.WriteRune(r)
		}
	}
	return text.String()
}

func steersTerminal(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
