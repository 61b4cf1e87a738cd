package prices

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/pkg/router"
)

// Entry holds one model's fields, in LiteLLM's names and units.
type Entry map[string]any

// Model is what an entry says, in routerd's terms. What it does not say is nil.
type Model struct {
	Price                           router.PriceConfig
	MaxInputTokens, MaxOutputTokens *int
	Capabilities                    []string

	Host string // LiteLLM's name for the provider
	Mode string // such as chat or embedding
	// Ignored names the entry's cost fields that Price leaves out.
	Ignored []string
}

// localHosts run models on the user's own machines, where a price of 0 is no surprise.
var localHosts = []string{"ollama", "ollama_chat", "lemonade", "vllm", "hosted_vllm", "lm_studio", "llamafile"}

// Free reports whether a hosted model is listed at 0. The file does that for free previews, and
// for models whose price nobody has entered.
func (m Model) Free() bool {
	p := m.Price
	return p.Input != nil && p.Output != nil && *p.Input+*p.Output == 0 && !slices.Contains(localHosts, m.Host)
}

var capabilityFields = map[string][]string{
	"tools":           {"supports_function_calling"},
	"vision":          {"supports_vision", "supports_image_input"},
	"audio":           {"supports_audio_input"},
	"pdf":             {"supports_pdf_input"},
	"reasoning":       {"supports_reasoning"},
	"response_schema": {"supports_response_schema"},
}

// Model reads the entry. An error starts with the field's name.
func (e Entry) Model() (Model, error) {
	var m Model
	r := &reader{entry: e, used: map[string]bool{}, ignored: &m.Ignored, err: new(error)}
	m.Host, m.Mode = r.text("litellm_provider"), r.text("mode")
	m.Price = r.price(m.Host)
	m.MaxInputTokens, m.MaxOutputTokens = r.limit("max_input_tokens"), r.limit("max_output_tokens")
	for _, capability := range slices.Sorted(maps.Keys(capabilityFields)) {
		if slices.ContainsFunc(capabilityFields[capability], r.flag) {
			m.Capabilities = append(m.Capabilities, capability)
		}
	}
	r.ignoreRest()
	slices.Sort(m.Ignored)
	m.Ignored = slices.Compact(m.Ignored)
	return m, *r.err
}

// reader reads an entry or an object within one, and remembers which fields it was asked for.
// It keeps the first fault: read everything, then look at err.
type reader struct {
	entry   Entry
	path    string // of an inner object, with a final dot
	used    map[string]bool
	ignored *[]string
	err     *error
}

func (r *reader) get(field string) any {
	r.used[field] = true
	return r.entry[field]
}

func (r *reader) fail(field string, err error) {
	if *r.err == nil && err != nil {
		*r.err = fmt.Errorf("%s%s: %w", r.path, field, err)
	}
}

func (r *reader) text(field string) string {
	text, _ := r.get(field).(string)
	return text
}

func (r *reader) flag(field string) bool {
	value := r.get(field)
	if value == nil {
		return false
	}
	on, err := parse.Bool(fmt.Sprint(value))
	r.fail(field, err)
	return on
}

// number returns nil for a field that is absent.
func (r *reader) number(field string) *float64 {
	value := r.get(field)
	if value == nil {
		return nil
	}
	n, err := parse.USD(fmt.Sprint(value))
	if err != nil || n < 0 {
		r.fail(field, fmt.Errorf("must be a number that is not negative, got %.40q", fmt.Sprint(value)))
	}
	return &n
}

// perMillion rounds away the binary noise of the product, so 1.5e-07 gives exactly 0.15.
func (r *reader) perMillion(field string) *float64 {
	perToken := r.number(field)
	if perToken == nil {
		return nil
	}
	return new(math.Round(*perToken*1e15) / 1e9)
}

// limit takes 0 to mean that the limit is not known.
func (r *reader) limit(field string) *int {
	value := r.get(field)
	if value == nil {
		return nil
	}
	n, err := parse.Count(fmt.Sprint(value))
	if r.fail(field, err); n <= 0 {
		return nil
	}
	return new(int(min(n, math.MaxInt32)))
}

// list takes a lone value as a list of one.
func (r *reader) list(field string) []any {
	value := r.get(field)
	if items, ok := value.([]any); ok || value == nil {
		return items
	}
	return []any{value}
}

func (r *reader) objects(field string) (objects []*reader) {
	for _, item := range r.list(field) {
		fields, ok := item.(map[string]any)
		if !ok {
			r.fail(field, errors.New("must be an object or a list of objects"))
		}
		objects = append(objects, &reader{fields, r.path + field + ".", map[string]bool{}, r.ignored, r.err})
	}
	return objects
}

func (r *reader) ignore(field string) { *r.ignored = append(*r.ignored, r.path+field) }

var aboutMoney = regexp.MustCompile(`cost|pric|multiplier|fee|free|discount`)

// ignoreRest names the cost fields that nobody asked for, and every such field of an inner object.
func (r *reader) ignoreRest() {
	for field, value := range r.entry {
		if !r.used[field] && value != nil && value != 0.0 && (r.path != "" || aboutMoney.MatchString(field)) {
			r.ignore(field)
		}
	}
}
