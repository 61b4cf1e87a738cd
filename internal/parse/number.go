// Package parse reads values as people type them: 128k, $3, 90%, 7d, TRUE, Rate-Limited.
// Configuration, data files and flags share these readers, so one spelling works in all.
//
// A spelling with two meanings, such as 1.000 for a count, is refused. Each error starts with
// "must be" and ends with the text, to follow the name of a key: `share: must be …, got "x"`.
package parse

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var (
	// Thousands set apart in a way that cannot be a decimal mark, as in 1 000, 1_000 and 1'000.
	spacedThousands = regexp.MustCompile(`^[-+]?\d+(_\d+)+([.,]\d+)?$|^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$`)
	commaThousands  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	pointThousands  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	// 1,000 and 1.000 are each a thousand in one country and one in another.
	oneMark = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)

	dropSeparators = strings.NewReplacer("_", "", " ", "", "'", "", "’", "")
)

// clean undoes what a web page or an input method does to a value: no-break spaces, full-width
// letters and the minus sign. The result is in lower case.
func clean(text string) string {
	return strings.ToLower(strings.TrimSpace(strings.ReplaceAll(norm.NFKC.String(text), "−", "-")))
}

func refuse(want, text string) error { return fmt.Errorf("must be %s, got %.40q", want, text) }

// decimal reads a clean, finite number. A lone point is a decimal point, and a lone comma is too
// unless three digits follow it.
func decimal(s string) (float64, bool) {
	s = strings.TrimSpace(s)
	if n, ok := plain(s); ok {
		return n, true
	}
	switch {
	case oneMark.MatchString(s):
		return 0, false
	case commaThousands.MatchString(s):
		s = strings.ReplaceAll(s, ",", "")
	case pointThousands.MatchString(s):
		s = strings.ReplaceAll(s, ".", "")
	case spacedThousands.MatchString(s):
		s = dropSeparators.Replace(s)
	}
	return plain(strings.Replace(s, ",", ".", 1))
}

// plain reads a number as JSON has it. ParseFloat alone would also take NaN, Inf and 0x10.
func plain(s string) (float64, bool) {
	n, err := strconv.ParseFloat(s, 64)
	return n, err == nil && strings.Trim(s, "0123456789.e+-") == ""
}

// Number reads a finite number: 0.5, 0,5, 1e-3, 1,234.5 or 1.234,5. It refuses 1,234.
func Number(text string) (float64, error) {
	if n, ok := decimal(clean(text)); ok {
		return n, nil
	}
	return 0, refuse("a number such as 1234.5", text)
}

// Share reads a number or a percentage: 0.9 and 90% are the same. It does not check the range.
func Share(text string) (float64, error) {
	s, percent := strings.CutSuffix(clean(text), "%")
	n, ok := decimal(s)
	if !ok {
		return 0, refuse("a number such as 0.9 or 90%", text)
	}
	if percent {
		return shift(n, -2), nil
	}
	return n, nil
}

// shift multiplies by a power of ten in decimal, so that 7% is exactly 0.07.
func shift(n float64, places int) float64 {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(n, 'e', -1, 64), "e")
	e, _ := strconv.Atoi(exponent)
	n, _ = strconv.ParseFloat(mantissa+"e"+strconv.Itoa(e+places), 64)
	return n
}

var (
	dollarSign = regexp.MustCompile(`^(us\$|\$|usd)|(\$|usd)$`)
	perTokens  = regexp.MustCompile(` ?(/|per ) ?(1 ?)?(m|million|k|thousand)? ?(tok|tokens?)?$`)
)

// USD reads an amount of dollars: 3, $3, 3 USD, $1,000 or $5k.
func USD(text string) (float64, error) {
	s := clean(text)
	bare := strings.TrimSpace(dollarSign.ReplaceAllString(s, ""))
	if bare != s && commaThousands.MatchString(bare) {
		bare = strings.ReplaceAll(bare, ",", "") // dollars are written the American way
	}
	if n, ok := scaled(bare); ok {
		return n, nil
	}
	return 0, refuse("a number of dollars such as 1234.5 or $3", text)
}

// Price reads USD per million tokens: 3, $3 or $3/M. It converts $0.003/1k and 3e-6 per token.
func Price(text string) (float64, error) {
	s, places := clean(text), 0
	if unit := perTokens.FindStringSubmatch(s); unit != nil && unit[3]+unit[4] != "" {
		s = strings.TrimSuffix(s, unit[0])
		places = map[string]int{"k": 3, "thousand": 3, "": 6}[unit[3]]
	}
	n, err := USD(s)
	if err != nil || strings.HasSuffix(s, "m") || strings.HasSuffix(s, "k") {
		return 0, refuse("a number of dollars per million tokens, such as 0.15 or $3", text)
	}
	return shift(n, places), nil
}

// scaled reads a number that may end in k, M or B.
func scaled(s string) (float64, bool) {
	for suffix, places := range map[string]int{"k": 3, "m": 6, "b": 9} {
		if digits, ok := strings.CutSuffix(s, suffix); ok {
			n, ok := decimal(digits)
			n = shift(n, places)
			return n, ok && !math.IsInf(n, 0)
		}
	}
	return decimal(s)
}

// maxExact is the largest whole number up to which a float64 holds every one.
const maxExact = 1 << 53

// Count reads a whole number: 128000, 128,000, 128k, 1.5M or 1e6. A k is 1,000.
// It refuses 128.000. It does not check the sign.
func Count(text string) (int64, error) {
	s := clean(text)
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return n, nil
	}
	if oneMark.MatchString(s) {
		if strings.Contains(s, ".") {
			return 0, refuse("a whole number without a point between its thousands", text)
		}
		s = strings.ReplaceAll(s, ",", "")
	}
	if n, ok := scaled(s); ok && n == math.Trunc(n) && math.Abs(n) <= maxExact {
		return int64(n), nil
	}
	return 0, refuse("a whole number such as 128000 or 128k", text)
}

var byteUnit = regexp.MustCompile(`^(.*?) ?(?:([kmgt])(i)?)?b?$`)

// Bytes reads a size: 1048576, 500MB, 10GiB or 10Gi.
func Bytes(text string) (int64, error) {
	parts := byteUnit.FindStringSubmatch(clean(text))
	if parts != nil {
		base := map[string]float64{"": 1000, "i": 1024}[parts[3]]
		power := map[string]float64{"k": 1, "m": 2, "g": 3, "t": 4}[parts[2]]
		if n, ok := decimal(parts[1]); ok && math.Abs(n*math.Pow(base, power)) <= maxExact {
			return int64(math.Round(n * math.Pow(base, power))), nil
		}
	}
	return 0, refuse("a size such as 500MB or 10GiB", text)
}
