package config

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/parse"
)

// valueKind says what a value means, where its Go type does not.
type valueKind int

const (
	plain      valueKind = iota
	filePath             // tagged config:"path"
	keyword              // one of a few words, in any case
	caseless             // a name of the operator's own that requests also carry, in any case
	dollars              // a key with "usd" in it
	tokenPrice           // USD per million tokens
	byteSize             // a key that ends in "bytes"
)

var keywordKeys = []string{"at_cap", "format", "kind", "level", "payment", "period", "policy", "prior", "role", "service_tier", "weekdays"}

var priceKeys = []string{
	"input", "output", "cached_input", "cache_write", "cache_write_1h",
	"audio_input", "image_input", "cached_audio", "reasoning", "audio_output", "image_output",
}

var synonyms = map[string]string{
	"hourly": "hour", "daily": "day", "monthly": "month", "warning": "warn",
	"built_in": "builtin", "open_ai": "openai", "lin_ucb": "linucb", "log_normal": "lognormal",
}

func kindOf(key string, field reflect.StructField) valueKind {
	switch {
	case field.Tag.Get("config") == "path":
		return filePath
	case slices.Contains(keywordKeys, key):
		return keyword
	case key == "capabilities", key == "region":
		return caseless
	case strings.Contains(key, "usd"):
		return dollars
	case strings.HasSuffix(key, "bytes"):
		return byteSize
	case slices.Contains(priceKeys, key):
		return tokenPrice
	}
	return plain
}

// YAML reads 0100 as 64.
var leadingZero = regexp.MustCompile(`^[-+]?0[0-9_]+$`)

func (d *decoder) scalar(n *yaml.Node, out reflect.Value, path string, kind valueKind) (err error) {
	var value any
	switch {
	case n.Kind != yaml.ScalarNode:
		return mismatch(n, path, "a single value")
	case out.Kind() == reflect.String:
		value = d.text(n.Value, kind)
	case out.Kind() == reflect.Bool:
		value, err = parse.Bool(n.Value)
	case out.Type() == reflect.TypeFor[time.Duration]():
		value, err = parse.Duration(n.Value)
	case leadingZero.MatchString(n.Value):
		return mismatch(n, path, "a number without leading zeros")
	case n.ShortTag() == "!!int" && n.Decode(out.Addr().Interface()) == nil:
		return nil
	case out.CanFloat():
		value, err = d.number(n.Value, path, kind)
	default:
		value, err = wholeNumber(n.Value, out, kind)
	}
	if err != nil {
		return fault(n, path, "%v", err)
	}
	out.Set(reflect.ValueOf(value).Convert(out.Type()))
	return nil
}

func (d *decoder) text(text string, kind valueKind) string {
	switch kind {
	case filePath:
		return d.resolve(text)
	case keyword:
		return cmp.Or(synonyms[parse.Word(text)], parse.Word(text))
	case caseless:
		return strings.ToLower(strings.TrimSpace(text))
	default:
		return text
	}
}

// leastLikelyPrice, per million tokens, is under the cheapest hosted model's. The dearest
// models cost less than this per token.
const leastLikelyPrice = 0.001

func (d *decoder) number(text, path string, kind valueKind) (float64, error) {
	switch kind {
	case dollars:
		return parse.USD(text)
	case tokenPrice:
		price, err := parse.Price(text)
		if price > 0 && price < leastLikelyPrice {
			d.warnings = append(d.warnings, fmt.Sprintf(
				"%s: %v looks like a price per token, and prices here are per million tokens: write %.6g", path, price, price*1e6))
		}
		return price, err
	default:
		return parse.Share(text)
	}
}

func wholeNumber(text string, out reflect.Value, kind valueKind) (int64, error) {
	read := parse.Count
	if kind == byteSize {
		read = parse.Bytes
	}
	n, err := read(text)
	if err == nil && (out.CanUint() && (n < 0 || out.OverflowUint(uint64(n))) || out.CanInt() && out.OverflowInt(n)) {
		err = fmt.Errorf("must be a whole number within range, got %.40q", text)
	}
	return n, err
}

// splitList reads "tools" and "tools, vision" as lists.
func splitList(n *yaml.Node) *yaml.Node {
	list := &yaml.Node{Kind: yaml.SequenceNode, Line: n.Line}
	for item := range strings.SplitSeq(n.Value, ",") {
		if item = strings.TrimSpace(item); item != "" {
			list.Content = append(list.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: item, Line: n.Line})
		}
	}
	return list
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// snakeCase makes contextWindow and Context-Window into context_window.
func snakeCase(key string) string { return parse.Word(wordStart.ReplaceAllString(key, "${1}_$2")) }
