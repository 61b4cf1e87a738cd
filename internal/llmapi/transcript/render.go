package transcript

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/routerd/routerd/internal/llmapi"
)

type members = map[string]any

// Anonymous returns the answer as a response body of the API. It is written afresh, so that no
// name, id or habit of a server tells who answered, or which answer was streamed.
func (a Answer) Anonymous(api llmapi.API) json.RawMessage {
	switch api {
	case llmapi.Chat:
		return Encode(a.asChat())
	case llmapi.Responses:
		return Encode(a.asResponse())
	default:
		return Encode(a.asMessage())
	}
}

func (a Answer) asChat() members {
	message := members{"role": "assistant", "content": a.Text}
	var calls []members
	for i, call := range a.ToolCalls {
		kind, key := "function", "arguments"
		if call.FreeText {
			kind, key = "custom", "input"
		}
		calls = append(calls, members{"id": callID(i), "type": kind, kind: members{"name": call.Name, key: call.Arguments}})
		message["tool_calls"] = calls
	}
	reason := a.ending("length", "content_filter", "tool_calls", "stop")
	return members{"object": "chat.completion", "choices": []members{{"index": 0, "message": message, "finish_reason": reason}}}
}

func (a Answer) asResponse() members {
	output := []members{}
	if a.Text != "" {
		output = append(output, members{"type": "message", "role": "assistant", "content": []members{{"type": "output_text", "text": a.Text}}})
	}
	for i, call := range a.ToolCalls {
		kind, key := "function_call", "arguments"
		if call.FreeText {
			kind, key = "custom_tool_call", "input"
		}
		output = append(output, members{"type": kind, "call_id": callID(i), "name": call.Name, key: call.Arguments})
	}
	response := members{"object": "response", "status": "completed", "output": output}
	if reason := a.ending("max_output_tokens", "content_filter", "", ""); reason != "" {
		response["status"], response["incomplete_details"] = "incomplete", members{"reason": reason}
	}
	return response
}

func (a Answer) asMessage() members {
	content := []members{}
	if a.Text != "" {
		content = append(content, members{"type": "text", "text": a.Text})
	}
	for i, call := range a.ToolCalls {
		var input any = call.Arguments
		if json.Valid([]byte(call.Arguments)) {
			input = json.RawMessage(call.Arguments)
		}
		content = append(content, members{"type": "tool_use", "id": callID(i), "name": call.Name, "input": input})
	}
	return members{"type": "message", "role": "assistant", "content": content, "stop_reason": a.ending("max_tokens", "refusal", "tool_use", "end_turn")}
}

// ending picks the word for how the answer ended.
func (a Answer) ending(truncated, refused, called, plain string) string {
	switch {
	case a.Truncated:
		return truncated
	case a.Refused:
		return refused
	case len(a.ToolCalls) > 0:
		return called
	}
	return plain
}

func callID(i int) string { return "call_" + strconv.Itoa(i+1) }

// String returns the answer as text, with its tool calls in brackets as in a [Turn].
func (a Answer) String() string {
	texts := []string{strings.TrimSpace(a.Text)}
	for _, call := range a.ToolCalls {
		texts = append(texts, call.String())
	}
	return joinLines(texts)
}

func (c ToolCall) String() string { return "[calls " + c.Name + " with " + c.Arguments + "]" }
