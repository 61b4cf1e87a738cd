package setup

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/pkg/router"
)

const head = `# Written by routerd init. docs/configuration.md explains every key.
# Prices are in US dollars per million tokens. They are copies: change them when your providers do.
listen: {grpc: %[2]s} # where the gateway reaches routerd

pools:
  default:
    # Shadow mode: this provider serves every request, and routerd records what it would have chosen.
    # When the dashboard shows a saving that you trust, lower the share, to 0.5 and then 0.05.
    baseline: {provider: %[1]s, share: 1}

    # Spend as little as possible while keeping this share of that provider's quality.
    keep_quality: {of: %[1]s, share: 0.95}

    # A trial repeats a request to other providers after its user has been served, and has a judge
    # compare the answers. That is how routerd learns, and how it measures in shadow mode.
`

const trials = `    trials:
      url: %s
      api_key_env: %s # the environment variable that holds a key for that gateway
      share: %v # of requests
      usd_per_day: 10 # the most that the extra calls and the judge may cost
    grader:
      checks: true # of tool calls and JSON
      judge: # best a strong model that is not a provider below, since models favour their own answers
        model: %s
`

// render writes by hand, since the YAML library keeps no blank lines and cannot comment a block out.
func render(providers []provider, baseline, judge provider, keyEnv string, o Options) string {
	text := fmt.Sprintf(head, flow(baseline.ID), flow(o.GRPC))
	block := fmt.Sprintf(trials, flow(o.URL), flow(keyEnv), o.TrialShare, flow(judge.ID)) + renderPrice(judge.Price, "        ")
	if !o.Trials {
		block = "    # To turn trials on, take the \"# \" from the lines below.\n" + commentOut(block, "    ")
	}
	text += block + "\n    providers:\n"
	for _, p := range providers {
		switch {
		case p.leftOut == nil:
			text += p.render()
		case errors.Is(p.leftOut, errNoPrice):
			p.Price = router.PriceConfig{}
			text += "      # To route to this model, fill in its price.\n" + commentOut(p.render(), "      ")
		default:
			text += "      " + comment(fmt.Sprintf("Left out %s: %v", p.ID, p.leftOut))
		}
	}
	return text
}

func (p provider) render() string {
	const indent = "        "
	text := "      - id: " + flow(p.ID) + "\n"
	if p.upstream != p.ID {
		text = strings.TrimSuffix(text, "\n") + " " + comment(p.upstream)
	}
	for _, note := range p.notes {
		text += indent + comment(note)
	}
	if p.Model != "" {
		text += indent + "model: " + flow(p.Model) + " # its hosts learn its quality together\n"
	}
	text += renderPrice(p.Price, indent)
	for i, limit := range []*int{p.MaxInputTokens, p.MaxOutputTokens, p.RequestsPerMinute, p.TokensPerMinute} {
		if limit != nil {
			text += fmt.Sprintf("%s%s: %d\n", indent, []string{"max_input_tokens", "max_output_tokens", "requests_per_minute", "tokens_per_minute"}[i], *limit)
		}
	}
	if len(p.Capabilities) > 0 {
		text += indent + "capabilities: " + flow(p.Capabilities) + "\n"
	}
	return text
}

// renderPrice takes one line, or one for each price and tier where there are tiers.
func renderPrice(price router.PriceConfig, indent string) string {
	if price.Input == nil {
		return indent + "price: {input: , output: }\n"
	}
	if price.Tiers == nil {
		return indent + "price: " + flow(price) + "\n"
	}
	tiers := *price.Tiers
	price.Tiers = nil
	text := indent + "price:\n"
	for field := range slices.Chunk(compact(price).Content, 2) {
		text += indent + "  " + field[0].Value + ": " + field[1].Value + "\n"
	}
	text += indent + "  tiers:\n"
	for _, tier := range tiers {
		text += indent + "    - " + flow(tier) + "\n"
	}
	return text
}

// compact returns a value in flow style, without the keys that are not set.
func compact(value any) *yaml.Node {
	var n yaml.Node
	_ = n.Encode(value) // names, numbers and structs of them always encode
	if n.Style = yaml.FlowStyle; n.Kind == yaml.MappingNode {
		var kept []*yaml.Node
		for field := range slices.Chunk(n.Content, 2) {
			key, v := field[0].Value, field[1]
			if v.Tag != "!!null" && (v.Value != "" || len(v.Content) > 0) && (key != "above_tokens" || v.Value != "0") {
				kept = append(kept, field...)
			}
		}
		n.Content = kept
	}
	return &n
}

// flow returns a value as YAML that is safe between { and }.
func flow(value any) string {
	if text, isText := value.(string); isText && strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	text, _ := yaml.Marshal(&yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle, Content: []*yaml.Node{compact(value)}})
	return string(text[1 : len(text)-len("]\n")])
}

func comment(text string) string {
	return "# " + strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }), " ") + "\n"
}

func commentOut(block, indent string) (text string) {
	for line := range strings.Lines(block) {
		text += indent + "# " + strings.TrimPrefix(line, indent)
	}
	return text
}
