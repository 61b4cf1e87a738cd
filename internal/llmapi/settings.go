package llmapi

import (
	"cmp"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/jsonscan"
)

// settings are a request's top-level members, other than its prompt.
type settings struct {
	maxTokens, maxOutputTokens float64 // the second supersedes the first
	answers                    float64
	maxToolCalls               float64
	responseFormat             string
	serviceTier, region        string
	fast                       bool
	truncate                   bool

	stream, streamUsage          bool
	background, unstored, thread bool

	previousResponse string // or whatever else a provider holds, and that changes with each turn
	conversation     string // which a provider holds
	session          string // from the metadata
	cacheKey         string
	user             string
}

// settingReaders is shared by all formats, since no two give one name different meanings.
// Gemini takes its names in either case.
var settingReaders = map[string]func(*Request, gjson.Result){
	"max_tokens":            func(r *Request, v gjson.Result) { r.settings.maxTokens = v.Float() },
	"max_completion_tokens": readOutputLimit,
	"max_output_tokens":     readOutputLimit,
	"n":                     readAnswers,
	"best_of":               readAnswers,
	"max_tool_calls":        func(r *Request, v gjson.Result) { r.settings.maxToolCalls = v.Float() },
	"generationConfig":      readGenerationConfig,
	"generation_config":     readGenerationConfig,

	"response_format": readFormat,
	"output_format":   readFormat,
	"text":            func(r *Request, v gjson.Result) { readFormat(r, v.Get("format")) },
	"output_config":   func(r *Request, v gjson.Result) { readFormat(r, v.Get("format")) },
	"modalities":      readModalities,

	"service_tier":  readServiceTier,
	"serviceTier":   readServiceTier,
	"inference_geo": func(r *Request, v gjson.Result) { r.settings.region = v.Str },
	"speed":         func(r *Request, v gjson.Result) { r.settings.fast = v.Str == "fast" },
	"prompt_cache_retention": func(r *Request, v gjson.Result) {
		r.prompt.cacheFor(v.Str, 0)
	},
	"web_search_options": func(r *Request, v gjson.Result) {
		if v.IsObject() {
			r.prompt.searches++
		}
	},
	"truncation":         func(r *Request, v gjson.Result) { r.settings.truncate = r.settings.truncate || v.Str == "auto" },
	"context_management": readContextManagement,
	"compaction":         func(r *Request, v gjson.Result) { r.prompt.useIf(v.IsObject(), usesCompaction) },

	"stream":     func(r *Request, v gjson.Result) { r.settings.stream = v.Bool() },
	"background": func(r *Request, v gjson.Result) { r.settings.background = v.Bool() },
	"store":      func(r *Request, v gjson.Result) { r.settings.unstored = v.Type == gjson.False },

	"previous_response_id": readPreviousResponse,
	"cachedContent":        readPreviousResponse,
	"cached_content":       readPreviousResponse,
	"thread": func(r *Request, v gjson.Result) {
		r.settings.thread = v.IsObject()
		readPreviousResponse(r, v.Get("previous_message_id"))
	},
	"conversation":          func(r *Request, v gjson.Result) { r.settings.conversation = idOf(v) },
	"container":             func(r *Request, v gjson.Result) { r.prompt.pinIf(idOf(v) != "") },
	"fallback_credit_token": func(r *Request, v gjson.Result) { r.prompt.pinIf(v.Type != gjson.Null) },

	"metadata":          readMetadata,
	"session_id":        func(r *Request, v gjson.Result) { r.settings.session = cmp.Or(v.String(), r.settings.session) },
	"prompt_cache_key":  func(r *Request, v gjson.Result) { r.settings.cacheKey = v.Str },
	"user":              readUser,
	"safety_identifier": readUser,

	// These can be large, and are not input.
	"prediction": func(*Request, gjson.Result) {},
	"logit_bias": func(*Request, gjson.Result) {},
}

func readOutputLimit(r *Request, v gjson.Result) {
	r.settings.maxOutputTokens = cmp.Or(v.Float(), r.settings.maxOutputTokens)
}

func readAnswers(r *Request, v gjson.Result) { r.settings.answers = max(r.settings.answers, v.Float()) }

func readUser(r *Request, v gjson.Result) { r.settings.user = max(r.settings.user, v.Str) } // in either order

func readPreviousResponse(r *Request, v gjson.Result) {
	r.settings.previousResponse = cmp.Or(v.Str, r.settings.previousResponse)
}

func idOf(v gjson.Result) string {
	if v.IsObject() {
		return v.Get("id").Str
	}
	return v.Str
}

func readServiceTier(r *Request, v gjson.Result) {
	switch tier := strings.ToLower(v.Str); tier {
	case "auto", "default", "standard", "standard_only", "unspecified":
	default:
		r.settings.serviceTier = tier
	}
}

func readModalities(r *Request, v gjson.Result) {
	r.prompt.useIf(strings.Contains(strings.ToLower(v.Raw), `"audio"`), usesAudio)
}

func readFormat(r *Request, format gjson.Result) {
	if !format.IsObject() {
		return
	}
	r.prompt.countValue(jsonscan.New(format.Raw))
	switch kind := format.Get("type").Str; kind {
	case "json_schema":
		r.prompt.useIf(true, usesJSONSchema)
		r.settings.responseFormat = strings.TrimSuffix(kind+":"+cmp.Or(format.Get("name").Str, format.Get("json_schema.name").Str), ":")
	case "text":
	default:
		r.settings.responseFormat = kind
	}
}

func readGenerationConfig(r *Request, config gjson.Result) {
	for key, v := range config.All() {
		switch strings.ToLower(strings.ReplaceAll(key.Str, "_", "")) {
		case "maxoutputtokens":
			readOutputLimit(r, v)
		case "candidatecount":
			readAnswers(r, v)
		case "responsemodalities":
			readModalities(r, v)
		case "responsemimetype":
			if v.Str == "application/json" {
				r.settings.responseFormat = cmp.Or(r.settings.responseFormat, "json_object")
			}
		case "responseschema", "responsejsonschema":
			if v.IsObject() {
				r.prompt.countValue(jsonscan.New(v.Raw))
				r.prompt.useIf(true, usesJSONSchema)
				r.settings.responseFormat = "json_schema"
			}
		}
	}
}

// readContextManagement reads the edits that a provider applies before it measures the input.
// OpenAI lists them directly.
func readContextManagement(r *Request, edits gjson.Result) {
	if edits.IsObject() {
		edits = edits.Get("edits")
	}
	for edit := range edits.Values() {
		kind := edit.Get("type").Str
		r.prompt.useIf(strings.HasPrefix(kind, "compact"), usesCompaction)
		r.settings.truncate = r.settings.truncate || strings.HasPrefix(kind, "clear_tool_uses")
	}
}

func readMetadata(r *Request, metadata gjson.Result) {
	user := metadata.Get("user_id")
	readUser(r, user)
	// Claude Code puts its session in user_id: as JSON, or in older versions as a suffix.
	_, session, _ := strings.Cut(user.Str, "_session_")
	if strings.HasPrefix(user.Str, "{") {
		session = gjson.Get(user.Str, "session_id").Str
	}
	for _, key := range []string{"session_id", "conversation_id", "thread_id"} {
		session = cmp.Or(metadata.Get(key).String(), session)
	}
	r.settings.session = cmp.Or(r.settings.session, session)
}
