package llmapi

import (
	"cmp"
	"encoding/json"
	"math"

	"github.com/tidwall/gjson"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Request is a request body, read as far as its top-level members.
type Request struct {
	api     API
	body    string
	members map[string]gjson.Result // those in requestKeys; of a repeated key, the last
	models  []gjson.Result          // every "model", since providers differ on which one counts
}

var requestKeys = map[string]bool{
	"model": true, "messages": true, "input": true, "system": true, "instructions": true,
	"tools": true, "functions": true, "response_format": true, "text": true, "output_config": true,
	"max_tokens": true, "max_completion_tokens": true, "max_output_tokens": true,
	"previous_response_id": true, "conversation": true,
}

// ParseRequest reports false unless the body is a JSON object that names a model.
func ParseRequest(api API, body []byte) (*Request, bool) {
	// Unlike gjson's own check, this one bounds the depth of nesting.
	if !json.Valid(body) {
		return nil, false
	}
	r := &Request{api: api, body: string(body), members: map[string]gjson.Result{}}
	for key, value := range gjson.Parse(r.body).All() {
		if requestKeys[key.Str] {
			r.members[key.Str] = value
		}
		if key.Str == "model" {
			r.models = append(r.models, value)
		}
	}
	const maxModels = 8 // or rewriting could multiply the body's size
	return r, r.Model() != "" && len(r.models) <= maxModels
}

// Model returns the model that the request names.
func (r *Request) Model() string {
	return r.members["model"].Str
}

// WithModel returns the body with another model, and every other byte as it was.
func (r *Request) WithModel(model string) []byte {
	quoted, _ := json.Marshal(model) // a string always encodes
	body := make([]byte, 0, len(r.body)+len(quoted))
	copied := 0
	for _, old := range r.models {
		body = append(append(body, r.body[copied:old.Index]...), quoted...)
		copied = old.Index + len(old.Raw)
	}
	return append(body, r.body[copied:]...)
}

// HeldHistory returns the id of the earlier response or the conversation that the request
// continues, if any. Only the provider that stores it can answer.
func (r *Request) HeldHistory() string {
	if r.api != Responses {
		return ""
	}
	conversation := r.members["conversation"]
	return cmp.Or(r.members["previous_response_id"].Str, conversation.Str, conversation.Get("id").Str)
}

// Route describes the request to the router, taking its model as the pool.
func (r *Request) Route() *routerdv1.RouteRequest {
	var p prompt
	p.addTurn("system", r.members["system"])
	p.addTurn("system", r.members["instructions"])
	history := r.members["messages"]
	if r.api == Responses {
		history = r.members["input"]
	}
	if history.IsArray() {
		for item := range history.Values() {
			p.addItem(item)
		}
	} else {
		p.addTurn("user", history)
	}
	for _, key := range []string{"tools", "functions", "response_format", "text", "output_config"} {
		p.count(r.members[key].Raw)
	}

	limit := cmp.Or(r.members["max_completion_tokens"].Num, r.members["max_output_tokens"].Num, r.members["max_tokens"].Num)
	route := &routerdv1.RouteRequest{
		Pool:            r.Model(),
		Messages:        p.messages,
		InputTokens:     tokenCount(float64(p.tokens)),
		MaxOutputTokens: tokenCount(limit),
	}
	if r.members["tools"].Get("0").Exists() || r.members["functions"].Get("0").Exists() {
		route.Require = append(route.Require, "tools")
	}
	if p.hasImage {
		route.Require = append(route.Require, "vision")
	}
	return route
}

func tokenCount(n float64) int32 {
	return int32(min(max(n, 0), math.MaxInt32))
}
