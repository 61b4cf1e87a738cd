package routerd

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Together these bound what a stuck daemon can make the client hold.
const (
	maxAnswers     = 64
	maxAnswerBytes = 32 << 20
)

// answers sends each answer once, in the background. A lost answer costs one trial, so none is retried.
type answers struct {
	service routerdv1.RouterServiceClient
	onError func(error)

	mu      sync.Mutex
	sending map[chan struct{}]int // by a channel that closes when the call ends, the answer's bytes
	bytes   int
}

func (a *answers) submit(answer *routerdv1.SubmitAnswerRequest) bool {
	done := make(chan struct{})
	if !a.admit(done, len(answer.GetRequest())+len(answer.GetResponse())) {
		a.lose(status.Error(codes.ResourceExhausted, "too much is waiting to be sent"))
		return false
	}
	own := &routerdv1.SubmitAnswerRequest{
		DecisionId: answer.GetDecisionId(), Path: answer.GetPath(), Provider: answer.GetProvider(),
		Request: answer.GetRequest(), Response: answer.GetResponse(),
	}
	go func() {
		defer a.release(done)
		ctx, cancel := context.WithTimeout(context.Background(), ackTimeout)
		defer cancel()
		own.Request, own.Response = validText(own.Request), validText(own.Response)
		if _, err := a.service.SubmitAnswer(ctx, own); err != nil {
			a.lose(err)
		}
	}()
	return true
}

func (a *answers) lose(cause error) {
	a.onError(fmt.Errorf("routerd: an answer was dropped: %w", cause))
}

func (a *answers) admit(done chan struct{}, size int) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.sending) >= maxAnswers || a.bytes+size > maxAnswerBytes {
		return false
	}
	a.sending[done] = size
	a.bytes += size
	return true
}

func (a *answers) release(done chan struct{}) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.bytes -= a.sending[done]
	delete(a.sending, done)
	close(done)
}

// flush waits for the answers submitted so far.
func (a *answers) flush(ctx context.Context) error {
	a.mu.Lock()
	calls := slices.Collect(maps.Keys(a.sending))
	a.mu.Unlock()
	for _, done := range calls {
		select {
		case <-done:
		case <-ctx.Done():
			return fmt.Errorf("routerd: answers are still being sent: %w", ctx.Err())
		}
	}
	return nil
}
