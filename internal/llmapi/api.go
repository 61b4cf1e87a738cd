// Package llmapi reads the wire formats of model providers: what a request asks for, and what
// a response says about usage and failure. It does no I/O of its own.
package llmapi

import (
	"encoding/json"
	"net/http"
	"strings"
)

// API is a wire format.
type API int

// The formats that can be routed.
const (
	Chat      API = iota + 1 // OpenAI Chat Completions
	Responses                // OpenAI Responses
	Messages                 // Anthropic Messages
)

// ForPath returns the format that is posted to an HTTP path, under whatever prefix.
func ForPath(path string) (API, bool) {
	path, _, _ = strings.Cut(path, "?")
	switch path = strings.TrimSuffix(path, "/"); {
	case strings.HasSuffix(path, "/chat/completions"):
		return Chat, true
	case strings.HasSuffix(path, "/responses"):
		return Responses, true
	case strings.HasSuffix(path, "/messages"):
		return Messages, true
	}
	return 0, false
}

// ErrorBody returns a client error in the shape that the API's SDKs read.
// Only OpenAI's shape has a place for the code.
func (api API) ErrorBody(status int, code, message string) []byte {
	kind := "invalid_request_error"
	if status == http.StatusTooManyRequests {
		kind = "rate_limit_error"
	}
	body := map[string]any{"error": map[string]any{"type": kind, "message": message, "code": code, "param": nil}}
	if api == Messages {
		body = map[string]any{"type": "error", "error": map[string]any{"type": kind, "message": message}}
	}
	encoded, _ := json.Marshal(body) // maps of strings always encode
	return encoded
}
