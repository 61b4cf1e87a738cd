package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"
)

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

// sheet takes rows of cells: a table, or CSV.
type sheet interface {
	row(cells ...any)
	flush() error
}

func newSheet(w io.Writer, asCSV bool) sheet {
	if asCSV {
		return csvSheet{csv.NewWriter(w)}
	}
	return newTable(w)
}

type csvSheet struct {
	writer *csv.Writer
}

// row keeps a spreadsheet from running a string as a formula. Numbers, which may be negative, are of other types.
func (s csvSheet) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		if cell == (unknown{}) {
			continue
		}
		texts[i] = printable(fmt.Sprint(cell))
		if _, isText := cell.(string); isText && strings.IndexAny(strings.TrimSpace(texts[i]), "=+-@") == 0 {
			texts[i] = "'" + texts[i]
		}
	}
	_ = s.writer.Write(texts) // flush reports the error.
}

func (s csvSheet) flush() error {
	s.writer.Flush()
	return s.writer.Error()
}
