package llmapi

import (
	"encoding/json"
	"net/url"
	"slices"
	"strings"
)

const usageOption = `"include_usage":true`

// Rewrite returns the request's path and body with another model. askUsage also sets
// stream_options.include_usage. Every other byte stays as it was. Gemini's body needs no change,
// and is returned as nil.
func (r *Request) Rewrite(model string, askUsage bool) (path string, body []byte) {
	if r.api == Gemini {
		before, _, after := splitModelPath(r.path)
		return before + url.PathEscape(strings.TrimPrefix(model, "models/")) + after, nil
	}
	quoted, _ := json.Marshal(model) // a string always encodes
	const newOptions = `,"stream_options":{` + usageOption + `}`
	addOptions := askUsage && !slices.ContainsFunc(r.edits, func(m member) bool { return m.key != "model" })

	body = make([]byte, 0, len(r.body)+len(r.edits)*(len(quoted)+len(newOptions)))
	copied := 0
	for _, m := range r.edits {
		body = append(body, r.body[copied:m.start]...)
		copied = m.end
		switch old := r.body[m.start:m.end]; {
		case m.key == "model":
			if body = append(body, quoted...); addOptions {
				body, addOptions = append(body, newOptions...), false
			}
		case askUsage:
			body = append(body, withUsage(old)...)
		default:
			body = append(body, old...)
		}
	}
	return r.path, append(body, r.body[copied:]...)
}

func withUsage(streamOptions string) []byte {
	var options map[string]json.RawMessage
	if json.Unmarshal([]byte(streamOptions), &options) != nil || options == nil {
		return []byte("{" + usageOption + "}")
	}
	options["include_usage"] = json.RawMessage("true")
	encoded, _ := json.Marshal(options) // it was just decoded
	return encoded
}
