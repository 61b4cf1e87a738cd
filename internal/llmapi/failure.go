package llmapi

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// MaxErrorBytes is as much of an error's body as FailureOutcome reads.
const MaxErrorBytes = 16 << 10

// Providers agree neither on statuses nor on names, so these are fragments of the types, codes and
// messages that they send, in lower case.
var (
	// The gateway's account, key or model is unusable, whatever the client sends.
	accountNames = []string{
		"billing", "insufficient_", "credit", "arrearage", "api_key", "authentication", "unauthenticated", "account_", "organization_",
		"model_not_", "model_decommissioned", "model_deprecated", "invalid_model", "unknown_model", "deploymentnotfound", "failed_precondition",
	}
	accountMessages = []string{
		"credit balance", "insufficient balance", "insufficient credit", "insufficient funds", "insufficient quota", "out of credit",
		"no credits", "more credits", "billing", "payment", "usage limit", "spend limit", "spending limit", "current quota", "api key",
		"has been disabled", "suspended", "deactivated", "decommissioned", "invalid model", "unknown model", "not a valid model",
		"model not found", "model does not exist", "model not exist", "model identifier is invalid",
	}
	// The request is at fault, whatever the status.
	requestNames = []string{
		"image", "context_length", "context_size", "context_window", "content_filter", "content_policy", "_policy", "moderation",
		"invalid_prompt", "too_large", "data_residency", "previous_response_not_found", "file_not_found",
	}
	requestMessages = []string{
		"context length", "context size", "context window", "prompt is too long", "request too large", "flagged", "content policy",
		"file not found", "previous response", "extra inputs", "unrecognized request", "unknown parameter", "unknown name",
	}
	rateLimitNames = []string{"rate_limit", "resource_exhausted", "throttling", "too_many_requests"}
	malformedNames = []string{"invalid_", "bad_request", "badrequest", "validation", "unsupported_"}

	// quoted is where a message repeats the client's words, which must not decide a provider's health.
	quoted = regexp.MustCompile("\\B'[^']*'|\"[^\"]*\"|`[^`]*`")
)

// FailureOutcome says whose fault a failed call is. For an error inside a successful response the
// status is 2xx or 0, and the body is the error's event. The body may be cut short, or plain text.
func FailureOutcome(status int, body string) routerdv1.Outcome {
	e := readError(body[:min(len(body), MaxErrorBytes)])
	if status < 300 && e.status >= 400 {
		status = e.status
	}
	switch {
	case containsAny(e.names, accountNames):
		return routerdv1.Outcome_OUTCOME_ERROR
	case containsAny(e.names, requestNames), containsAny(e.message, requestMessages), status < 429 && e.param != "" && e.param != "model":
		return routerdv1.Outcome_OUTCOME_REJECTED
	case status == http.StatusTooManyRequests, containsAny(e.names, rateLimitNames):
		return routerdv1.Outcome_OUTCOME_RATE_LIMITED
	case status == http.StatusRequestTimeout, status == http.StatusGatewayTimeout:
		return routerdv1.Outcome_OUTCOME_TIMEOUT
	case containsAny(e.message, accountMessages):
		return routerdv1.Outcome_OUTCOME_ERROR
	case http.StatusUnauthorized <= status && status <= http.StatusMethodNotAllowed, status == http.StatusGone, status == http.StatusFailedDependency:
		return routerdv1.Outcome_OUTCOME_ERROR // the client chose neither the key, nor the model, nor the address
	case status/100 == 4, status < 300 && containsAny(e.names, malformedNames):
		return routerdv1.Outcome_OUTCOME_REJECTED
	}
	return routerdv1.Outcome_OUTCOME_ERROR
}

type apiError struct {
	names   string // its type and code
	message string
	param   string // the member of the request that it blames
	status  int
}

func readError(body string) apiError {
	start := strings.Index(body, `{`)
	if start < 0 || !strings.HasPrefix(strings.TrimSpace(body[start+1:]), `"`) {
		return apiError{message: unquoted(body)}
	}
	e := gjson.Parse(body[start:])
	for _, key := range []string{"response", "error"} {
		if inner := e.Get(key); inner.IsObject() {
			e = inner
		}
	}
	message := cmp.Or(e.Get("message").Str, e.Get("error").Str, e.Get("detail").Str)
	if _, cut, found := strings.Cut(e.Raw, `"message":`); message == "" && found {
		message = strings.TrimLeft(cut, ` "`) // the body ends within it
	}
	return apiError{
		names:   strings.ToLower(e.Get("type").Str + " " + e.Get("code").Str + " " + e.Get("status").Str),
		message: unquoted(message),
		param:   e.Get("param").Str,
		status:  int(e.Get("code").Int()),
	}
}

func unquoted(message string) string {
	return strings.Join(strings.Fields(strings.ToLower(quoted.ReplaceAllString(message, ""))), " ")
}

func containsAny(text string, fragments []string) bool {
	return slices.ContainsFunc(fragments, func(fragment string) bool { return strings.Contains(text, fragment) })
}
