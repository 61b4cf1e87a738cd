package runner

import (
	"cmp"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/internal/llmapi/transcript"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// submission is a request and its answer, read and found to belong to a decision.
type submission struct {
	decision decision.Decision
	served   int32 // an index of the decision's price list
	path     string
	request  *transcript.Request
	answer   transcript.Answer
}

// checkSubmission tests what can be tested without reading the bodies.
func checkSubmission(d decision.Decision, req *routerdv1.SubmitAnswerRequest) (api llmapi.API, served int32, err error) {
	api, known := apiForPath(pathOf(req))
	if !known {
		return 0, 0, request.Invalid("path: must be /v1/chat/completions, /v1/responses or /v1/messages, got %.64q", req.GetPath())
	}
	provider := cmp.Or(req.GetProvider(), d.Server())
	served = int32(d.List.Index(provider))
	if served != d.Winner && !slices.Contains(d.Fallbacks, served) {
		return 0, 0, request.Invalid("provider: %.64q is neither the decision's provider nor one of its fallbacks", provider)
	}
	return api, served, nil
}

// pathOf leaves out the one query that an SDK adds by itself, Anthropic's.
func pathOf(req *routerdv1.SubmitAnswerRequest) string {
	return strings.TrimSuffix(req.GetPath(), "?beta=true")
}

func readSubmission(d decision.Decision, api llmapi.API, served int32, req *routerdv1.SubmitAnswerRequest) (s *submission, err error) {
	s = &submission{decision: d, served: served, path: pathOf(req)}
	if s.request, err = transcript.ReadRequest(api, req.GetRequest()); err != nil {
		return nil, request.Invalid("request: %v", err)
	}
	if s.answer, err = transcript.ReadAnswer(api, req.GetResponse()); err != nil {
		return nil, request.Invalid("response: %v", err)
	}
	return s, nil
}
