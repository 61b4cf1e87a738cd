package runner

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/internal/llmapi/transcript"
)

// The headers by which a gateway knows a trial's call, and sends it on without routing it.
const (
	trialHeader = "X-Routerd-Trial"
	tokenHeader = "X-Routerd-Trial-Token" // proves that routerd sent it
	poolHeader  = "X-Routerd-Pool"        // with it, the model is a provider's id in that pool
	// providerHeader, in a reply, says who answered.
	providerHeader = "X-Routerd-Provider"
)

// apiForPath returns the API of a path that may be called with the operator's key.
// A prefix is refused: on a gateway it can lead to any other service.
func apiForPath(path string) (llmapi.API, bool) {
	switch strings.TrimPrefix(path, "/v1") {
	case "/chat/completions":
		return llmapi.Chat, true
	case "/responses":
		return llmapi.Responses, true
	case "/messages":
		return llmapi.Messages, true
	}
	return 0, false
}

// gatewayCall returns a call to the operator's gateway, for a model that is or is not in the pool.
func (t *contest) gatewayCall(callee, path string, body []byte, token string, inPool bool) call {
	header, key := http.Header{trialHeader: {"1"}, tokenHeader: {token}}, t.Rules.Key
	if inPool {
		header.Set(poolHeader, url.PathEscape(t.Pool))
	}
	if key != "" {
		header.Set("Authorization", "Bearer "+key)
	}
	if api, _ := apiForPath(path); api == llmapi.Messages {
		header.Set("Anthropic-Version", "2023-06-01")
		if key != "" {
			header.Set("X-Api-Key", key)
		}
	}
	if strings.HasSuffix(t.Rules.URL, "/v1") { // a base URL as OpenAI's SDKs take it
		path = strings.TrimPrefix(path, "/v1")
	}
	return call{callee: callee, url: t.Rules.URL + path, header: header, body: body, timeout: t.Rules.Timeout}
}

// contestant is a provider that is asked for a further answer.
type contestant struct {
	Provider string
	// SendAs is its name on a server that does not know its id. It is empty unless that name
	// can mean no other provider.
	SendAs      string
	Token       string
	OutputLimit int // for a request that has none
}

func (c contestant) callee() string { return "provider " + c.Provider }

// ask repeats the request. A gateway that works with routerd knows a provider by its id. A plain
// model server says that it has no such model, and is asked by send_as from then on.
func (c *caller) ask(ctx context.Context, t *contest, contestant contestant) reply {
	send := func(model string) reply {
		r := c.post(ctx, t.gatewayCall(contestant.callee(), t.Path, t.Request.Repeat(model, contestant.OutputLimit), contestant.Token, true))
		if who := r.header.Get(providerHeader); r.err == nil && who != "" && !sameName(who, contestant.Provider) {
			r.err = errors.New("the gateway had another provider answer")
		}
		return r
	}
	names := []string{contestant.Provider, contestant.SendAs}
	c.mu.Lock()
	bySendAs := c.bySendAs[contestant.Provider] && contestant.SendAs != ""
	c.mu.Unlock()
	if bySendAs {
		names[0], names[1] = names[1], names[0]
	}
	r := send(names[0])
	if contestant.SendAs == "" || !r.knowsNo(names[0]) {
		return r
	}
	if r = send(names[1]); r.err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.bySendAs[contestant.Provider] = !bySendAs
	}
	return r
}

func sameName(header, name string) bool {
	unescaped, _ := url.PathUnescape(header)
	return header == name || unescaped == name
}

// knowsNo reports whether the server itself, not a provider behind it, has no such model.
func (r reply) knowsNo(model string) bool {
	return r.header.Get(providerHeader) == "" &&
		(r.status == http.StatusNotFound || r.status == http.StatusBadRequest && strings.Contains(r.body, model))
}

// answer reads a model's reply.
func (r reply) answer(api llmapi.API) (transcript.Answer, error) {
	if r.err != nil {
		return transcript.Answer{}, r.err
	}
	answer, err := transcript.ReadAnswer(api, r.body)
	if err != nil {
		return answer, errors.New("its reply " + err.Error())
	}
	return answer, nil
}
