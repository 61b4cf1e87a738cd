package transcript

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/llmapi"
)

// repeatedMembers are those that shape an answer. A repeat is sent with the operator's key, so all
// others are left out: gateways take addresses, keys, fallbacks and accounts from a body too.
var repeatedMembers = strings.Fields(`
	messages input system instructions
	tools functions tool_choice function_call parallel_tool_calls
	response_format text output_config output_format verbosity
	max_tokens max_completion_tokens max_output_tokens stop stop_sequences truncation
	reasoning reasoning_effort thinking chat_template_kwargs
	temperature top_p top_k min_p seed frequency_penalty presence_penalty repetition_penalty`)

// unrepeatableMembers have the provider act, or read something that only it holds.
var unrepeatableMembers = strings.Fields(`
	previous_response_id conversation prompt container cached_content
	web_search_options search_parameters enable_search mcp_servers plugins data_sources audio`)

// Repeatable reports whether the request can be sent to another provider, with the same meaning
// and no effect but an answer. A tool of an unknown type is taken for one that the provider runs.
func (r *Request) Repeatable() bool {
	for _, key := range unrepeatableMembers {
		if value := r.get(key); value.Type != gjson.Null && value.Type != gjson.False && value.Raw != "[]" && value.Raw != `""` {
			return false
		}
	}
	return callerRunsAll(r.get("tools"), 0) && !refersToStored(r.history(), 0)
}

func callerRunsAll(tools gjson.Result, depth int) bool {
	for _, tool := range tools.Array() {
		typed := false
		for key, kind := range tool.All() { // every one, since providers differ on which of a repeated key counts
			if key.Str != "type" || kind.Type == gjson.Null {
				continue
			}
			typed = true
			if !callerRuns(kind.Str, tool) && (kind.Str != "namespace" || depth > 0 || !callerRunsAll(tool.Get("tools"), depth+1)) {
				return false
			}
		}
		if !typed && !tool.Get("input_schema").Exists() && !tool.Get("function").Exists() {
			return false
		}
	}
	return true
}

func callerRuns(kind string, tool gjson.Result) bool {
	switch kind {
	case "function", "custom", "local_shell", "apply_patch", "computer":
		return true
	case "shell":
		return tool.Get("environment.type").Str == "local"
	}
	return slices.ContainsFunc([]string{"bash_", "text_editor_", "computer_", "memory_"}, func(prefix string) bool {
		return strings.HasPrefix(kind, prefix)
	})
}

// refersToStored looks for an item, a file or a recording that is named by the provider's id for it.
func refersToStored(content gjson.Result, depth int) bool {
	if depth > maxNesting || !content.IsArray() {
		return false
	}
	return slices.ContainsFunc(content.Array(), func(part gjson.Result) bool {
		kind := part.Get("type").Str
		if kind == "item_reference" || kind == "" && part.Get("id").Exists() && !part.Get("role").Exists() {
			return true
		}
		for _, path := range []string{"file_id", "file.file_id", "source.file_id", "audio.id"} {
			if part.Get(path).Str != "" {
				return true
			}
		}
		return refersToStored(part.Get("content"), depth+1) || refersToStored(part.Get("output"), depth+1)
	})
}

// Repeat returns the body that asks a model for one answer, whole, and not to be stored.
// The output limit applies if the request has none of its own.
func (r *Request) Repeat(model string, outputLimit int) []byte {
	body := r.shaping()
	body["model"] = model
	// Chat stores nothing unless asked, and some servers refuse the member.
	if r.API == llmapi.Responses || r.API == llmapi.Chat && r.members["store"] != nil {
		body["store"] = false
	}
	if r.OutputLimit() == 0 {
		limitKeys := map[llmapi.API]string{llmapi.Chat: "max_completion_tokens", llmapi.Responses: "max_output_tokens", llmapi.Messages: "max_tokens"}
		body[limitKeys[r.API]] = outputLimit
	}
	return Encode(body)
}

// Anonymous returns the request without the model's name, or anything else that shapes no answer.
func (r *Request) Anonymous() json.RawMessage { return Encode(r.shaping()) }

func (r *Request) shaping() map[string]any {
	body := map[string]any{}
	for _, key := range repeatedMembers {
		if value := r.members[key]; value != nil {
			body[key] = value
		}
	}
	return body
}

// Encode returns plain values as JSON, leaving <, > and & as they are: a model reads it.
func Encode(value any) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // strings, finite numbers and valid JSON always encode
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}
