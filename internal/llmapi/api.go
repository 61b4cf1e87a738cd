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
	Gemini                   // Google generateContent, whose model is in the path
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
	case strings.HasSuffix(path, ":generateContent"), strings.HasSuffix(path, ":streamGenerateContent"):
		return Gemini, true
	}
	return 0, false
}

// Path returns where the format is usually posted. Gemini's has no such path.
func (api API) Path() string {
	return map[API]string{Chat: "/v1/chat/completions", Responses: "/v1/responses", Messages: "/v1/messages"}[api]
}

// StoredResponse returns the id in a path that reads, cancels or deletes a stored response.
func StoredResponse(path string) (id string) {
	path, _, _ = strings.Cut(path, "?")
	_, rest, _ := strings.Cut(path, "/responses/")
	id, _, _ = strings.Cut(rest, "/")
	return id
}

// splitModelPath finds the model's name in a Gemini path. The name is still escaped.
func splitModelPath(path string) (before, model, after string) {
	const models = "/models/"
	end := strings.LastIndexByte(path[:strings.IndexByte(path+"?", '?')], ':')
	start := strings.LastIndex(path[:max(end, 0)], models)
	if start < 0 {
		return path, "", ""
	}
	start += len(models)
	return path[:start], path[start:end], path[end:]
}

// ErrorBody returns a client error in the shape that the API's SDKs read.
// Only OpenAI's shape has a place for the code.
func (api API) ErrorBody(status int, code, message string) []byte {
	kind, googleKind := "invalid_request_error", "INVALID_ARGUMENT"
	if status == http.StatusTooManyRequests {
		kind, googleKind = "rate_limit_error", "RESOURCE_EXHAUSTED"
	}
	var body map[string]any
	switch api {
	case Messages:
		body = map[string]any{"type": "error", "error": map[string]any{"type": kind, "message": message}}
	case Gemini:
		body = map[string]any{"error": map[string]any{"code": status, "message": message, "status": googleKind}}
	default:
		body = map[string]any{"error": map[string]any{"type": kind, "message": message, "code": code, "param": nil}}
	}
	encoded, _ := json.Marshal(body) // maps of strings and numbers always encode
	return encoded
}
