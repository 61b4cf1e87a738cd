package extproc

import (
	"context"
	"strings"
	"sync/atomic"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Past these an answer is not kept, and goes ungraded. A stream takes about 300 bytes a token.
const (
	maxAnswerBytes     = 16 << 20 // a request and its response
	maxAllAnswersBytes = 256 << 20
)

// answerRoom counts the bytes of the answers that are being collected.
type answerRoom struct{ used atomic.Int64 }

// answer is a request and the response to it so far.
type answer struct {
	room     *answerRoom
	taken    int64
	request  string // empty once it is released
	response strings.Builder
}

func (r *answerRoom) start(request string) *answer {
	a := &answer{room: r, request: request}
	a.grow(len(request))
	return a
}

// Write never fails, since the response must be read on for its usage.
func (a *answer) Write(chunk []byte) (int, error) {
	if a.request != "" && a.grow(len(chunk)) {
		a.response.Write(chunk)
	}
	return len(chunk), nil
}

func (a *answer) grow(bytes int) bool {
	a.taken += int64(bytes)
	if a.room.used.Add(int64(bytes)) > maxAllAnswersBytes || a.taken > maxAnswerBytes {
		a.release()
	}
	return a.request != ""
}

func (a *answer) release() {
	if a != nil {
		a.room.used.Add(-a.taken)
		*a = answer{room: a.room}
	}
}

func (s *server) submitAnswer(ctx context.Context, c *call) {
	if c.answer == nil || c.answer.response.Len() == 0 {
		return
	}
	_, err := s.router.SubmitAnswer(ctx, &routerdv1.SubmitAnswerRequest{
		DecisionId: c.decision.GetDecisionId(), Provider: c.provider,
		Path: c.api.Path(), Request: c.answer.request, Response: c.answer.response.String(),
	})
	if err != nil {
		s.log.WarnContext(ctx, "ext_proc could not hand over an answer", "decision_id", c.decision.GetDecisionId(), "error", err)
	}
}
