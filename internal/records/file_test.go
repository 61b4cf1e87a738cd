package records

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestABadRecordCostsOnlyItself(t *testing.T) {
	for _, text := range []string{
		"\r\n{\"n\": 1}\r\n{\"n\": \r\r\ufeff{\"N\": 2}",
		"n,x\r\n1,\r\na\"b,\r\r2,\n",
	} {
		var got []string
		// One byte at a time splits each CRLF between reads.
		for record, err := range NewFile(iotest.OneByteReader(strings.NewReader(text)), Names{"n"}).All() {
			if err != nil {
				t.Fatal(err)
			}
			n, _ := record.Count("n", 1000)
			got = append(got, fmt.Sprint(record.Line, n, record.Err() == nil))
		}
		if want := "2 1 true, 3 0 false, 5 2 true"; strings.Join(got, ", ") != want {
			t.Errorf("%q: got %q, want %s", text, got, want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestARecordWithoutEndIsRefused(t *testing.T) {
	for _, start := range []string{"{", "n\n\""} {
		var last error
		for _, last = range NewFile(io.MultiReader(strings.NewReader(start), endless{}), Names{"n"}).All() {
			continue
		}
		if last == nil || !strings.Contains(last.Error(), "longer than 64 MiB") {
			t.Errorf("%q: %v", start, last)
		}
	}
}

func TestAPointSeparatesThousandsOnlyWhereTheCommaIsDecimal(t *testing.T) {
	for text, want := range map[string]string{"n;x\n1.200;0,5": "1200 true", "n,x\n1.200,0.5": "0 false"} {
		got := "no record"
		for record, err := range NewFile(strings.NewReader(text), Names{"n"}).All() {
			if err != nil {
				t.Fatal(err)
			}
			n, _ := record.Count("n", 10_000)
			got = fmt.Sprint(n, record.Err() == nil)
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
