package llmapi

import (
	"slices"
	"strings"
	"time"

	"github.com/routerd/routerd/internal/jsonscan"
	"github.com/routerd/routerd/internal/tokens"
)

// What a request can use. The first five are capabilities; the others are billed apart.
const (
	usesTools      = "tools"
	usesVision     = "vision"
	usesJSONSchema = "json_schema"
	usesPDF        = "pdf"
	usesAudio      = "audio"
	usesCompaction = "compaction"
	usesAdvisor    = "advisor"
)

const (
	maxToolNames = 128
	// defaultCacheTime is Anthropic's, and the shortest that any provider offers.
	defaultCacheTime = 5 * time.Minute
	// largeMemberBytes is more than any setting takes, so an unknown member of this size is input.
	largeMemberBytes = 1024
)

// prompt reads all of a request that the model will be shown.
type prompt struct {
	json  *jsonscan.Scanner
	size  tokens.Counter
	turns turns

	uses      []string
	toolNames []string
	cacheTime time.Duration
	// searches is the sum of the search tools' limits. unlimitedSearch is set if one has none.
	searches        float64
	unlimitedSearch bool

	pinned       bool // by state that only its maker can read
	openToolCall bool // the model has not yet answered since its last call
}

func (p *prompt) useIf(used bool, name string) {
	if used && !slices.Contains(p.uses, name) {
		p.uses = append(p.uses, name)
	}
}

func (p *prompt) pinIf(pinned bool) { p.pinned = p.pinned || pinned }

// countValue counts any JSON as text. How it is spaced and escaped makes no difference.
func (p *prompt) countValue(s *jsonscan.Scanner) {
	switch s.Peek() {
	case '"':
		p.size.AddJSON(s.Text())
	case '{':
		for key := range s.Members {
			p.size.Add(key)
			p.size.AddTokens(1, 1) // the colon and the quotes around it
			p.countValue(s)
			p.size.AddTokens(1, 1)
		}
	case '[':
		for range s.Items {
			p.countValue(s)
			p.size.AddTokens(1, 1)
		}
	default:
		p.size.Add(s.Raw())
	}
}

// countIfLarge reads a top-level member that no known API has.
func (p *prompt) countIfLarge() {
	start, before := p.json.Offset(), p.size
	if p.countValue(p.json); p.json.Offset()-start < largeMemberBytes {
		p.size = before
	}
}

func (p *prompt) readCacheControl() {
	if p.json.Peek() != '{' {
		return
	}
	var ttl string
	for key := range p.json.Members {
		if key == "ttl" {
			ttl = p.json.Text().String()
		}
	}
	p.cacheFor(ttl, defaultCacheTime)
}

func (p *prompt) cacheFor(ttl string, otherwise time.Duration) {
	asked, err := time.ParseDuration(ttl)
	if err != nil {
		asked = otherwise
	}
	p.cacheTime = max(p.cacheTime, asked)
}

// readTools reads a list of tools or one tool, which may wrap a function or hold more tools.
func (p *prompt) readTools() {
	s := p.json
	if s.Peek() != '{' {
		for range s.Items {
			p.readTools()
		}
		return
	}
	p.useIf(true, usesTools)
	var kind, name string
	var maxUses float64
	wrapper := false
	for key := range s.Members {
		switch key {
		case "type":
			kind = s.Text().String()
		case "name":
			name = s.Text().String()
		case "max_uses":
			maxUses = number(s.Raw())
		case "function", "custom", "tools", "functionDeclarations", "function_declarations":
			wrapper = true
			p.readTools()
		case "googleSearch", "google_search", "googleSearchRetrieval", "google_search_retrieval":
			kind = "web_search"
		case "cache_control":
			p.readCacheControl()
		default:
			p.countValue(s)
		}
	}
	if name == "" && !wrapper {
		name = kind // a tool that the provider defines
	}
	p.size.Add(name)
	p.size.AddTokens(framingTokens, framingTokens)
	if name != "" && len(p.toolNames) < maxToolNames {
		p.toolNames = append(p.toolNames, shortName(name))
	}
	p.useIf(strings.HasPrefix(kind, "advisor"), usesAdvisor)
	if strings.HasPrefix(kind, "web_search") {
		p.searches += max(maxUses, 0)
		p.unlimitedSearch = p.unlimitedSearch || !(maxUses > 0)
	}
}
