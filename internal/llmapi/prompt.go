package llmapi

import (
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/pkg/embed"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxNesting reaches the text of a document within a tool's result.
const maxNesting = 6

// prompt gathers a request's content. The three APIs give their parts different type names,
// so one reader serves them all.
type prompt struct {
	messages []*routerdv1.Message // what people and the model said, without tool calls and results
	tokens   int                  // of all text, tool calls and results included
	hasImage bool
}

// addItem reads a message, or one of the Responses API's other items.
func (p *prompt) addItem(item gjson.Result) {
	role := item.Get("role").Str
	if role == "" {
		p.read(item, 0)
		return
	}
	p.addTurn(role, item.Get("content"))
	if role == "assistant" {
		p.count(item.Get("tool_calls").Raw)
		p.count(item.Get("function_call").Raw)
	}
}

func (p *prompt) addTurn(role string, content gjson.Result) {
	text := p.read(content, 0)
	if text == "" {
		return
	}
	switch role {
	case "user", "assistant", "system", "developer":
		p.messages = append(p.messages, &routerdv1.Message{Role: role, Content: text})
	}
}

// read counts a string, a part or a list of parts, and returns the speaker's own words in it.
func (p *prompt) read(content gjson.Result, depth int) string {
	switch {
	case depth > maxNesting:
		return ""
	case content.IsObject():
		return p.readPart(content, depth)
	case content.IsArray():
		var texts []string
		for part := range content.Values() {
			if text := p.read(part, depth+1); text != "" {
				texts = append(texts, text)
			}
		}
		return strings.Join(texts, "\n")
	}
	p.count(content.Str)
	return content.Str
}

// readPart looks only at members that hold text, so encoded images, audio, files and
// signatures are never counted.
func (p *prompt) readPart(part gjson.Result, depth int) string {
	switch part.Get("type").Str {
	case "text", "input_text", "output_text":
		return p.read(part.Get("text"), depth+1)
	case "image", "image_url", "input_image", "computer_screenshot":
		p.hasImage = true
	case "document":
		source := part.Get("source")
		if source.Get("type").Str == "text" {
			p.count(source.Get("data").Str)
		}
		p.read(source.Get("content"), depth+1)
	default: // tool calls, their results, and reasoning
		for key, value := range part.All() {
			switch key.Str {
			case "content", "output":
				p.read(value, depth+1)
			case "name", "arguments", "input", "thinking":
				p.count(value.Raw)
			}
		}
	}
	return ""
}

func (p *prompt) count(text string) {
	if text != "" {
		p.tokens += embed.EstimateTokens(embed.Input{Messages: []embed.Message{{Content: text}}})
	}
}
