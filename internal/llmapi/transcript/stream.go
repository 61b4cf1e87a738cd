package transcript

import (
	"cmp"
	"encoding/json"
	"iter"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/llmapi"
)

// stream puts an answer together from its events.
type stream struct {
	answer        Answer
	text, refusal strings.Builder
	calls         []*streamedCall
	callAt        map[int64]*streamedCall
	usage         map[string]json.RawMessage
	reason        string
	begun, ended  bool
	err           error
}

type streamedCall struct {
	ToolCall // as its first event gave it
	id       string
	pieces   strings.Builder
}

func readStream(api llmapi.API, body string) (Answer, error) {
	s := stream{callAt: map[int64]*streamedCall{}, usage: map[string]json.RawMessage{}}
	for data := range events(body) {
		switch event, ok := parse(data); {
		case !ok:
			s.ended = s.ended || data == "[DONE]" && api == llmapi.Chat
		case reportsError(event):
			return Answer{}, errFailed
		case api == llmapi.Chat:
			s.addChatEvent(event)
		case api == llmapi.Responses:
			s.addResponsesEvent(event)
		default:
			s.addMessagesEvent(event)
		}
	}
	switch {
	case !s.begun:
		return Answer{}, errNoAnswer
	case !s.ended:
		return Answer{}, errUnfinished
	}
	a := s.answer
	a.Text = cmp.Or(a.Text, s.text.String())
	a.addRefusal(s.refusal.String())
	for _, call := range s.calls {
		call.Arguments = cmp.Or(call.pieces.String(), call.Arguments)
		a.ToolCalls = append(a.ToolCalls, call.ToolCall)
	}
	if len(s.usage) > 0 {
		a.Usage = string(Encode(s.usage))
	}
	return a, cmp.Or(s.err, a.finish(s.reason))
}

// events yields the data of each server-sent event.
func events(body string) iter.Seq[string] {
	return func(yield func(string) bool) {
		var data []string
		for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(body) + "\n\n") {
			if rest, ok := strings.CutPrefix(line, "data:"); ok {
				data = append(data, strings.TrimSpace(rest))
			} else if line == "\n" && len(data) > 0 {
				if !yield(strings.Join(data, "\n")) {
					return
				}
				data = data[:0]
			}
		}
	}
}

func (s *stream) addChatEvent(event gjson.Result) {
	s.addUsage(event.Get("usage"))
	for _, choice := range event.Get("choices").Array() {
		if choice.Get("index").Int() != 0 {
			continue
		}
		s.begun = true
		delta := choice.Get("delta")
		s.text.WriteString(delta.Get("content").Str)
		s.refusal.WriteString(delta.Get("refusal").Str)
		for _, part := range delta.Get("tool_calls").Array() {
			piece, _ := readToolCall(part)
			s.addCallPiece(part.Get("index").Int(), part.Get("id").Str, piece)
		}
		if old := delta.Get("function_call"); old.IsObject() {
			s.addCallPiece(0, "", ToolCall{Name: old.Get("name").Str, Arguments: old.Get("arguments").Str})
		}
		if reason := choice.Get("finish_reason").Str; reason != "" {
			s.reason, s.ended = reason, true
		}
	}
}

// addCallPiece extends the call at an index. Some servers give every call index 0, and only a
// new id with a name tells them apart.
func (s *stream) addCallPiece(index int64, id string, piece ToolCall) {
	call := s.callAt[index]
	if call == nil || id != "" && call.id != "" && id != call.id && piece.Name != "" {
		call = s.startCall(index, ToolCall{})
	}
	call.id, call.Name, call.FreeText = cmp.Or(call.id, id), cmp.Or(call.Name, piece.Name), call.FreeText || piece.FreeText
	call.pieces.WriteString(piece.Arguments)
}

func (s *stream) startCall(index int64, first ToolCall) *streamedCall {
	call := &streamedCall{ToolCall: first}
	s.calls, s.callAt[index] = append(s.calls, call), call
	return call
}

// addResponsesEvent relies on the last event, which repeats the whole response. Some servers
// leave its output empty, so the items and the text before it are kept too.
func (s *stream) addResponsesEvent(event gjson.Result) {
	kind := event.Get("type").Str
	s.begun = s.begun || strings.HasPrefix(kind, "response.")
	switch response := event.Get("response"); kind {
	case "response.output_text.delta":
		s.text.WriteString(event.Get("delta").Str)
	case "response.output_item.done":
		s.answer.addItem(event.Get("item"))
	case "response.failed":
		s.ended, s.err = true, errFailed
	case "response.completed", "response.incomplete":
		s.ended, s.reason = true, response.Get("incomplete_details.reason").Str
		s.addUsage(response.Get("usage"))
		if response.Get("output.0").Exists() {
			s.answer, s.err = readResponse(response)
		}
	}
}

func (s *stream) addMessagesEvent(event gjson.Result) {
	index, delta := event.Get("index").Int(), event.Get("delta")
	switch event.Get("type").Str {
	case "message_start":
		s.begun = true
		s.addUsage(event.Get("message.usage"))
	case "content_block_start":
		s.text.WriteString(event.Get("content_block.text").Str)
		if call, ok := readToolCall(event.Get("content_block")); ok {
			s.startCall(index, call)
		}
	case "content_block_delta":
		s.text.WriteString(delta.Get("text").Str)
		if call := s.callAt[index]; call != nil {
			call.pieces.WriteString(delta.Get("partial_json").Str)
		}
	case "message_delta":
		s.reason = cmp.Or(delta.Get("stop_reason").Str, s.reason)
		s.addUsage(event.Get("usage"))
	case "message_stop":
		s.ended = true
	}
}

// addUsage takes running totals. An event may leave out those that have not changed.
func (s *stream) addUsage(usage gjson.Result) {
	if !usage.IsObject() {
		return
	}
	for key, value := range usage.All() {
		if value.Type != gjson.Null {
			s.usage[key.Str] = json.RawMessage(value.Raw)
		}
	}
}
