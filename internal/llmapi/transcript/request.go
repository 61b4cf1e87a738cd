// Package transcript reads what was asked and what was answered, alike for every API, so that a
// request can be repeated and its answers compared. It does no I/O.
package transcript

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/llmapi"
)

// maxNesting reaches the text of a document within a tool's result.
const maxNesting = 6

// Request is the body of a request.
type Request struct {
	API     llmapi.API
	members map[string]json.RawMessage // of a repeated key, the last
}

// Turn is one message of a conversation, as text.
type Turn struct {
	Role string `json:"role"`
	Text string `json:"text"`
}

// Tool is a tool on offer.
type Tool struct {
	Name        string
	Description string
	Schema      string // of its arguments, in JSON; empty if it has none
}

// ReadRequest reads a JSON body. Its errors never quote the body.
func ReadRequest(api llmapi.API, body string) (*Request, error) {
	r := &Request{API: api}
	if json.Unmarshal([]byte(strings.TrimPrefix(body, byteOrderMark)), &r.members) != nil || r.members == nil {
		return nil, errors.New("must be a JSON object")
	}
	if history := r.history(); !history.IsArray() && history.Type != gjson.String {
		return nil, errors.New("has no messages or input, so it is not a request to this path")
	}
	return r, nil
}

func (r *Request) get(key string) gjson.Result { return gjson.ParseBytes(r.members[key]) }

func (r *Request) history() gjson.Result {
	if r.API == llmapi.Responses {
		return r.get("input")
	}
	return r.get("messages")
}

// OutputLimit returns the most output tokens that the request allows, or 0 if it does not say.
func (r *Request) OutputLimit() int {
	limit := max(r.get("max_completion_tokens").Num, r.get("max_output_tokens").Num, r.get("max_tokens").Num)
	return int(min(max(limit, 0), 1<<30))
}

// Tools returns the tools on offer.
func (r *Request) Tools() []Tool {
	var tools []Tool
	var add func(list gjson.Result)
	add = func(list gjson.Result) {
		for _, tool := range list.Array() {
			if kind := tool.Get("type").Str; kind == "namespace" {
				add(tool.Get("tools"))
				continue
			} else if inner := tool.Get(gjson.Escape(kind)); inner.IsObject() { // as Chat nests it
				tool = inner
			}
			tools = append(tools, Tool{
				Name:        cmp.Or(tool.Get("name").Str, tool.Get("type").Str),
				Description: tool.Get("description").Str,
				Schema:      cmp.Or(object(tool.Get("parameters")), object(tool.Get("input_schema"))),
			})
		}
	}
	add(r.get("tools"))
	add(r.get("functions"))
	return tools
}

// OutputSchema returns the JSON Schema that the answer's text must fit, or "" if any text will do.
func (r *Request) OutputSchema() string {
	for _, format := range []gjson.Result{
		r.get("response_format"), r.get("text").Get("format"), r.get("output_config").Get("format"), r.get("output_format"),
	} {
		switch format.Get("type").Str {
		case "json_schema":
			return cmp.Or(object(format.Get("json_schema.schema")), object(format.Get("schema")), "{}")
		case "json_object":
			return `{"type":"object"}`
		}
	}
	return ""
}

func object(value gjson.Result) string {
	if value.IsObject() {
		return value.Raw
	}
	return ""
}

// Turns returns the conversation. What is not text, such as an image, is named in brackets.
func (r *Request) Turns() []Turn {
	var turns []Turn
	add := func(role string, texts ...string) {
		if text := joinLines(texts); text != "" {
			turns = append(turns, Turn{role, text})
		}
	}
	add("system", describe(r.get("system"), 0), describe(r.get("instructions"), 0))
	for _, item := range r.history().Array() {
		switch role := item.Get("role").Str; {
		case role != "":
			add(role, describe(item.Get("content"), 0), describe(item.Get("tool_calls"), 0))
		case item.Type == gjson.String:
			add("user", item.Str)
		case strings.HasSuffix(item.Get("type").Str, "_output"):
			add("tool", describe(item.Get("output"), 0))
		default:
			add("assistant", describe(item, 0))
		}
	}
	return turns
}

// describe returns a string, a part or a list of parts as text.
func describe(content gjson.Result, depth int) string {
	if depth > maxNesting {
		return ""
	}
	if content.IsArray() {
		var texts []string
		for _, part := range content.Array() {
			texts = append(texts, describe(part, depth+1))
		}
		return joinLines(texts)
	}
	if !content.IsObject() {
		return content.Str
	}
	if call, ok := readToolCall(content); ok {
		return call.String()
	}
	switch kind := content.Get("type").Str; {
	case content.Get("text").Exists():
		return content.Get("text").Str
	case kind == "tool_result":
		return "[the tool's result] " + describe(content.Get("content"), depth+1)
	case content.Get("source.type").Str == "text":
		return content.Get("source.data").Str
	case kind == "reasoning", strings.HasSuffix(kind, "thinking"):
		return ""
	default:
		return "[" + kind + "]"
	}
}

func joinLines(texts []string) string {
	var joined strings.Builder
	for _, text := range texts {
		if text != "" && joined.Len() > 0 {
			joined.WriteByte('\n')
		}
		joined.WriteString(text)
	}
	return joined.String()
}
