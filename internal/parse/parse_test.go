package parse_test

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/routerd/routerd/internal/parse"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func check[T comparable](t *testing.T, read func(string) (T, error), accepted map[string]T, refused ...string) {
	t.Helper()
	for text, want := range accepted {
		if got, err := read(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range refused {
		if got, err := read(text); err == nil || !strings.HasPrefix(err.Error(), "must be ") {
			t.Errorf("%q: got %v, %v; want a refusal", text, got, err)
		}
	}
}

func TestNumber(t *testing.T) {
	check(t, parse.Number, map[string]float64{
		"0.5": 0.5, " .5\u00a0": 0.5, "0,5": 0.5, "0,125": 0.125, "1.250": 1.25, "1E-3": 0.001, "1,5E-3": 0.0015, "−2": -2, "+2": 2, "１２": 12,
		"1,234.5": 1234.5, "1.234,5": 1234.5, "1 234,5": 1234.5, "1'234.5": 1234.5, "1_234": 1234, "1,234,567": 1234567, "1.234.567": 1234567,
	}, "", "1,234", "NaN", "inf", "1e999", "0x10", "1,2,3", "1 2", "90%", "$3", "n/a")
}

func TestShare(t *testing.T) {
	check(t, parse.Share, map[string]float64{"0.9": 0.9, "90%": 0.9, "7 %": 0.07, "2,5%": 0.025, "100％": 1}, "%", "$3", "most")
}

func TestMoney(t *testing.T) {
	check(t, parse.USD, map[string]float64{
		"3": 3, "$3": 3, "$ 0.15": 0.15, "3 USD": 3, "US$3": 3, "3$": 3, "$1,000": 1000, "$5k": 5000, "0,5 $": 0.5,
	}, "€3", "1,000", "$", "3%")
	check(t, parse.Price, map[string]float64{
		"3": 3, "$3/M": 3, "$3 / 1M tokens": 3, "$3 / MTok": 3, "3 USD per million tokens": 3, "$0.003/1K": 3, "1.5e-7 per token": 0.15,
	}, "3/", "3/1", "3M", "$3/hour", "€3/M")
}

func TestCount(t *testing.T) {
	check(t, parse.Count, map[string]int64{
		"128000": 128000, "128k": 128000, "128 K": 128000, "1.1M": 1100000, "128,000": 128000, "128_000": 128000, "1e6": 1e6, "12.0": 12, "12,0": 12,
		"1.000.000": 1e6, "9223372036854775807": 1<<63 - 1,
	}, "128.000", "1.5", "1e30", "k", "1.2345k", "5%")
	check(t, parse.Bytes, map[string]int64{"4096": 4096, "500MB": 500e6, "1.5 GiB": 3 << 29, "10Gi": 10 << 30, "1g": 1e9, "7B": 7, "1e9": 1e9},
		"", "GB", "1e30", "much", "1ik", "NaN")
}

func TestDuration(t *testing.T) {
	check(t, parse.Duration, map[string]time.Duration{
		"500ms": 500 * time.Millisecond, "0": 0, "24H": 24 * time.Hour, "7d": 168 * time.Hour, "1d12h": 36 * time.Hour, "1.5 days": 36 * time.Hour,
		"2 Weeks": 336 * time.Hour, "1h 30min": 90 * time.Minute, "30 s": 30 * time.Second, "5 ms": 5 * time.Millisecond, "5µs": 5 * time.Microsecond,
	}, "", "24", "1 month", "1y", "d", "1d2", "99999999w")
}

func TestWords(t *testing.T) {
	check(t, parse.Bool, map[string]bool{"TRUE": true, "Yes": true, "1": true, "false": false, "off": false}, "", "2", "-1", "maybe")
	outcome := func(text string) (protoreflect.EnumNumber, error) {
		return parse.Enum(routerdv1.Outcome(0).Descriptor(), text)
	}
	check(t, outcome, map[string]protoreflect.EnumNumber{
		"": 0, "OUTCOME_OK": 1, "ＯＫ": 1, "Error.": 2, "rate-limited": 3, "Rate Limited": 3, "RateLimited": 3, "time-out": 4, "canceled": 5,
	}, "outcome", "-")
	want := `must be one of ok, error, rate_limited, timeout, cancelled and rejected, got "fine"`
	if _, err := outcome("fine"); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
