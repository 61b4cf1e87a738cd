package transcript

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/llmapi"
)

const byteOrderMark = "\ufeff"

// Answer is what a model said, without its reasoning. Of several choices it is the first.
type Answer struct {
	Text      string // a refusal included
	ToolCalls []ToolCall
	Refused   bool
	Truncated bool   // it ran into the output limit
	Usage     string // the provider's usage object, in JSON; empty if there was none
}

// ToolCall is a call to one of the caller's tools.
type ToolCall struct {
	Name      string
	Arguments string // as the model wrote them: meant to be JSON, unless FreeText
	FreeText  bool
}

var (
	errNoAnswer   = errors.New("is neither an answer in JSON nor an event stream of this API")
	errFailed     = errors.New("reports an error")
	errUnfinished = errors.New("ends before its answer does")
)

// ReadAnswer reads a response's JSON body or its event stream. A response that failed or broke
// off is an error. Errors never quote the body.
func ReadAnswer(api llmapi.API, body string) (Answer, error) {
	body = strings.TrimLeft(body, byteOrderMark+" \t\r\n")
	if !strings.HasPrefix(body, "{") {
		return readStream(api, body)
	}
	document, ok := parse(body)
	switch {
	case !ok:
		return Answer{}, errNoAnswer
	case reportsError(document):
		return Answer{}, errFailed
	case api == llmapi.Chat:
		return readChat(document)
	case api == llmapi.Responses:
		return readResponse(document)
	default:
		return readMessage(document)
	}
}

// parse uses the standard library's check, which unlike gjson's bounds the depth of nesting.
func parse(text string) (gjson.Result, bool) { return gjson.Parse(text), json.Valid([]byte(text)) }

func reportsError(document gjson.Result) bool {
	failure := document.Get("error")
	return failure.IsObject() || failure.Str != "" || document.Get("type").Str == "error"
}

func readChat(document gjson.Result) (Answer, error) {
	choice := document.Get("choices.0")
	message := choice.Get("message")
	if !message.IsObject() {
		return Answer{}, errNoAnswer
	}
	a := Answer{Usage: object(document.Get("usage"))}
	a.addParts(message.Get("content"))
	a.addParts(message.Get("tool_calls"))
	if call := message.Get("function_call"); call.IsObject() {
		a.ToolCalls = append(a.ToolCalls, ToolCall{Name: call.Get("name").Str, Arguments: call.Get("arguments").String()})
	}
	a.addRefusal(message.Get("refusal").Str)
	return a, a.finish(choice.Get("finish_reason").Str)
}

func readResponse(document gjson.Result) (Answer, error) {
	switch document.Get("status").Str {
	case "failed":
		return Answer{}, errFailed
	case "queued", "in_progress", "cancelled":
		return Answer{}, errUnfinished
	}
	if !document.Get("output").IsArray() {
		return Answer{}, errNoAnswer
	}
	a := Answer{Usage: object(document.Get("usage"))}
	for _, item := range document.Get("output").Array() {
		a.addItem(item)
	}
	return a, a.finish(document.Get("incomplete_details.reason").Str)
}

func readMessage(document gjson.Result) (Answer, error) {
	if !document.Get("content").IsArray() {
		return Answer{}, errNoAnswer
	}
	a := Answer{Usage: object(document.Get("usage"))}
	a.addParts(document.Get("content"))
	return a, a.finish(document.Get("stop_reason").Str)
}

// addItem takes an item of a Responses output.
func (a *Answer) addItem(item gjson.Result) {
	if item.Get("type").Str == "message" {
		item = item.Get("content")
	}
	a.addParts(item)
}

// addParts takes a string, a part or a list of parts.
func (a *Answer) addParts(parts gjson.Result) {
	texts := []string{a.Text}
	for _, part := range parts.Array() {
		switch part.Get("type").Str {
		case "text", "output_text":
			texts = append(texts, part.Get("text").Str)
		case "refusal":
			texts, a.Refused = append(texts, part.Get("refusal").Str), true
		default:
			if call, ok := readToolCall(part); ok {
				a.ToolCalls = append(a.ToolCalls, call)
			}
			texts = append(texts, part.Str)
		}
	}
	a.Text = strings.Join(texts, "")
}

func (a *Answer) addRefusal(text string) {
	if text != "" {
		a.Text, a.Refused = a.Text+text, true
	}
}

// finish takes the reason for which the answer ended, in any API's words.
func (a *Answer) finish(reason string) error {
	switch reason {
	case "length", "max_tokens", "max_output_tokens", "model_context_window_exceeded":
		a.Truncated = true
	case "refusal", "content_filter":
		a.Refused = true
	case "error":
		return errFailed
	case "pause_turn":
		return errUnfinished
	}
	return nil
}

// readToolCall reads a call in any API's shape.
func readToolCall(part gjson.Result) (ToolCall, bool) {
	switch kind := part.Get("type").Str; {
	case part.Get("function").IsObject():
		return ToolCall{Name: part.Get("function.name").Str, Arguments: part.Get("function.arguments").String()}, true
	case part.Get("custom").IsObject():
		return ToolCall{Name: part.Get("custom.name").Str, Arguments: part.Get("custom.input").Str, FreeText: true}, true
	case kind == "function_call":
		return ToolCall{Name: part.Get("name").Str, Arguments: part.Get("arguments").String()}, true
	case kind == "custom_tool_call":
		return ToolCall{Name: part.Get("name").Str, Arguments: part.Get("input").Str, FreeText: true}, true
	case kind == "tool_use":
		return ToolCall{Name: part.Get("name").Str, Arguments: part.Get("input").Raw}, true
	case kind == "local_shell_call", kind == "shell_call", kind == "apply_patch_call", kind == "computer_call":
		arguments := cmp.Or(part.Get("action").Raw, part.Get("actions").Raw, part.Get("operation").Raw)
		return ToolCall{Name: strings.TrimSuffix(kind, "_call"), Arguments: arguments, FreeText: true}, true
	}
	return ToolCall{}, false
}
