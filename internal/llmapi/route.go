package llmapi

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	maxCount     = 1_000_000_000 // the most tokens that the router takes
	maxAnswerN   = 1024
	maxNameBytes = 256
	maxIDBytes   = 1024 // LiteLLM's encrypted response ids are longer than a name
	// unlimitedSearches is reserved for a search tool that states no limit. Few answers take more.
	unlimitedSearches = 10
)

// Route describes the request to the router, taking its model as the pool.
// Nothing in the result shares the body's memory.
func (r *Request) Route(header http.Header) *routerdv1.RouteRequest {
	p, s := &r.prompt, &r.settings
	likely, high := p.size.Total()
	opening := r.opening()
	session, inferred := r.session(header, opening)
	searches, tier := p.searches, s.serviceTier
	if p.unlimitedSearch {
		searches += cmp.Or(s.maxToolCalls, unlimitedSearches)
	}
	if s.fast {
		tier = "fast"
	}
	return &routerdv1.RouteRequest{
		Pool:            r.Model(),
		Messages:        p.turns.messages(),
		InputTokens:     count(float64(likely)),
		MaxOutputTokens: count(cmp.Or(s.maxOutputTokens, s.maxTokens)),
		SessionId:       session,
		Traits: &routerdv1.Traits{
			Tools:           p.toolNames,
			ResponseFormat:  shortName(s.responseFormat),
			Uses:            slices.Sorted(slices.Values(p.uses)),
			InputTokensHigh: count(float64(high)),
			Truncate:        s.truncate,
			Answers:         count(min(s.answers, maxAnswerN)),
			Pinned:          p.pinned || p.openToolCall,
			HeldHistory:     shortID(cmp.Or(s.previousResponse, s.conversation)),
			CacheSeconds:    count(p.cacheTime.Seconds()),
			ServiceTier:     shortName(tier),
			Region:          shortName(s.region),
			MaxWebSearches:  count(searches),
			FirstTurn:       inferred && !p.turns.answered,
			Opening:         opening,
			SessionInferred: inferred,
		},
	}
}

// ExpandBody returns the request with its body, path and headers replaced by what they say.
// What the caller has stated stands. A request without a body is returned as it is.
func ExpandBody(req *routerdv1.RouteRequest) (*routerdv1.RouteRequest, error) {
	if req.GetBody() == "" {
		return req, nil
	}
	if req.GetPrompt() != "" || len(req.GetMessages()) > 0 {
		return nil, errors.New("prompt, messages, body: give only one")
	}
	request, err := ParseRequest(req.GetPath(), strings.TrimPrefix(req.GetBody(), "\uFEFF"))
	if err != nil {
		return nil, err
	}
	header := http.Header{}
	for name, value := range req.GetHeaders() {
		header.Set(name, value)
	}
	read := request.Route(header)
	if req.GetSessionId() != "" {
		read.Traits.FirstTurn, read.Traits.SessionInferred = false, false
	}
	if req.GetInputTokens() != 0 { // a count, not an estimate
		read.Traits.InputTokensHigh = 0
	}
	if len(req.GetEmbedding()) > 0 {
		read.Messages = nil
	}
	read.Pool = ""
	proto.Merge(read, req)
	read.Body, read.Path, read.Headers = "", "", nil
	return read, nil
}

// number reads a JSON number, or one in a string, which some providers take.
func number(raw string) float64 { return gjson.Parse(raw).Float() }

func count(n float64) int32 {
	if n > 0 { // false for NaN too
		return int32(min(n, maxCount))
	}
	return 0
}

// shortName copies a name out of a body.
func shortName(name string) string { return shortID(name[:min(len(name), maxNameBytes)]) }

// shortID copies the id of a response or a history, which must match the one that feedback reports.
func shortID(id string) string {
	return strings.Clone(strings.ToValidUTF8(id[:min(len(id), maxIDBytes)], ""))
}
