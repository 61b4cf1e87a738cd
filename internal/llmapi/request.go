package llmapi

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/jsonscan"
)

// maxEdits bounds how often a body may repeat a member that is rewritten, or rewriting could
// multiply its size.
const maxEdits = 16

// Request is a request that has been read. It shares the body's memory.
type Request struct {
	api        API
	path, body string
	model      string
	edits      []member // every model and stream_options, since providers differ on which of two counts
	settings   settings
	prompt     prompt
}

// member is where a top-level member's value stands in the body.
type member struct {
	key        string
	start, end int
}

// ParseRequest checks and reads a request's body, in one pass.
func ParseRequest(path, body string) (*Request, error) {
	api, known := ForPath(path)
	if !known {
		return nil, fmt.Errorf("path: must end in /chat/completions, /responses, /messages, :generateContent or :streamGenerateContent, got %.80q", path)
	}
	s := jsonscan.New(body)
	r := &Request{api: api, path: path, body: body, prompt: prompt{json: s}}
	if s.Peek() != '{' {
		return nil, errors.New("body: must be a JSON object")
	}
	for key := range s.Members {
		r.readMember(s, key)
	}
	if !s.Done() {
		return nil, errors.New("body: is not valid JSON, or is nested too deeply")
	}
	if len(r.edits) > maxEdits {
		return nil, errors.New("body: repeats its model or stream_options too often")
	}
	if api == Gemini {
		_, escaped, _ := splitModelPath(path)
		r.model, _ = url.PathUnescape(escaped) // a malformed name is no name
	}
	return r, nil
}

func (r *Request) readMember(s *jsonscan.Scanner, key string) {
	switch p := &r.prompt; key {
	case "model", "stream_options":
		start, value := s.Offset(), gjson.Parse(s.Raw())
		if len(r.edits) <= maxEdits {
			r.edits = append(r.edits, member{key, start, s.Offset()})
		}
		if key == "model" {
			r.model = value.Str
		} else {
			r.settings.streamUsage = value.Get("include_usage").Bool()
		}
	case "system", "instructions", "systemInstruction", "system_instruction":
		p.readInstructions()
	case "messages", "input", "contents":
		p.readHistory()
	case "tools", "functions":
		p.readTools()
	case "cache_control", "prompt_cache_options":
		p.readCacheControl()
	default:
		if read := settingReaders[key]; read != nil {
			read(r, gjson.Parse(s.Raw()))
		} else {
			p.countIfLarge()
		}
	}
}

// API returns the request's format.
func (r *Request) API() API { return r.api }

// Model returns the model that the request names, if any.
func (r *Request) Model() string { return strings.Clone(r.model) }

// Background reports whether the answer will be fetched by later requests.
func (r *Request) Background() bool { return r.api == Responses && r.settings.background }

// Stored reports whether the provider keeps the answer, for a later request to continue by its id.
func (r *Request) Stored() bool {
	return r.api == Responses && !r.settings.unstored || r.api == Messages && r.settings.thread
}

// OmitsUsage reports whether the answer will be a stream without usage, unless Rewrite asks for it.
func (r *Request) OmitsUsage() bool {
	return r.api == Chat && r.settings.stream && !r.settings.streamUsage
}

// Continues reports whether the request names history that a provider holds.
func (r *Request) Continues() bool {
	return r.settings.previousResponse != "" || r.settings.conversation != ""
}
