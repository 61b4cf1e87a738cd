package extproc

import (
	"net/http"
	"strings"

	"github.com/routerd/routerd/internal/llmapi"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxStoredResponses = 100_000

// storedResponse is a response that its provider keeps, and that later requests can name.
// It is noted before the client has its id, which is sooner than feedback can be committed.
type storedResponse struct {
	pool, provider string
	decisionID     string // of a background response, whose usage comes with a later request
}

func (s *server) noteStored(c *call, id string) {
	held := storedResponse{pool: c.pool, provider: c.provider}
	if c.background {
		held.decisionID = c.decision.GetDecisionId()
	}
	s.stored.Add(id, held)
}

// lookup is the call that reads, cancels or deletes the response.
func (r storedResponse) lookup(header http.Header) *call {
	c := &call{api: llmapi.Responses, provider: r.provider, background: true, polls: true}
	if r.decisionID != "" && header.Get(":method") != http.MethodDelete && !strings.Contains(header.Get(":path"), "/input_items") {
		c.decision = &routerdv1.RouteResponse{DecisionId: r.decisionID}
	}
	return c
}
