package runner

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"

	"sync"
	"time"

	"github.com/routerd/routerd/internal/llmapi"
)

const (
	// maxReplyBytes is several times the longest answer that a model can give.
	maxReplyBytes = 2 << 20
	// After a 429, whoever sent it is left alone for its Retry-After, within these bounds.
	defaultRest = 5 * time.Second
	maxRest     = time.Hour
)

// errResting is a call that was not made.
var errResting = errors.New("it is being left alone after a 429")

// caller makes one pool's calls to the gateway and the webhook. It is safe for concurrent use.
type caller struct {
	client *http.Client
	now    func() time.Time

	mu        sync.Mutex
	restUntil map[string]time.Time // by callee
	bySendAs  map[string]bool      // the providers that the gateway knows only by send_as
}

// newTransport returns the connections for any number of callers.
func newTransport() *http.Transport {
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true,
		MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 256 << 10,
	}
}

// newCaller returns a caller that follows no redirect: that would take a prompt somewhere else.
func newCaller(transport http.RoundTripper, now func() time.Time) *caller {
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &caller{
		client: &http.Client{Transport: transport, CheckRedirect: stay}, now: now,
		restUntil: map[string]time.Time{}, bySendAs: map[string]bool{},
	}
}

// call is one POST of JSON.
type call struct {
	callee  string // who a 429 speaks for
	url     string
	header  http.Header
	body    []byte
	timeout time.Duration
}

// reply is how a call ended.
type reply struct {
	status int // 0 if there was none
	header http.Header
	body   string
	// err is nil for a whole reply with a 2xx status. It never quotes a body or an address.
	err error
	// mayBeBilled is false if the call was never sent, or was refused.
	mayBeBilled bool
}

func (c *caller) resting(callee string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	left := c.restUntil[callee].Sub(c.now())
	return left > 0 && left <= maxRest // longer only if the clock was set back
}

func (c *caller) post(ctx context.Context, call call) reply {
	if c.resting(call.callee) {
		return reply{err: errResting}
	}
	if err := ctx.Err(); err != nil {
		return reply{err: err}
	}
	ctx, cancel := context.WithTimeout(ctx, call.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, call.url, bytes.NewReader(call.body))
	if err != nil {
		return reply{err: errors.New("its address is malformed")}
	}
	request.Header = call.header
	request.Header.Set("Content-Type", "application/json")
	response, err := c.client.Do(request)
	if err != nil {
		return broken(err, call.timeout)
	}
	defer response.Body.Close()

	body, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes+1))
	r := reply{status: response.StatusCode, header: response.Header, body: string(body), mayBeBilled: true}
	switch {
	case r.status/100 != 2:
		r.err = fmt.Errorf("it answered %d %s", r.status, http.StatusText(r.status))
		r.mayBeBilled = r.status == http.StatusGatewayTimeout || r.status == http.StatusRequestTimeout
	case err != nil:
		r = broken(err, call.timeout)
	case len(body) > maxReplyBytes:
		r.err = fmt.Errorf("its reply is over %d MiB", maxReplyBytes>>20)
	}
	if r.status == http.StatusTooManyRequests {
		now := c.now()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.restUntil[call.callee] = now.Add(min(cmp.Or(llmapi.RetryAfter(r.header, now), defaultRest), maxRest))
	}
	return r
}

// broken describes a call that got no whole reply.
func broken(err error, timeout time.Duration) reply {
	var network *net.OpError
	var certificate *tls.CertificateVerificationError
	switch {
	case errors.As(err, &network) && (network.Op == "dial" || network.Op == "proxyconnect"):
		return reply{err: fmt.Errorf("it cannot be reached: %w", network.Err)}
	case errors.As(err, &certificate):
		return reply{err: certificate}
	case errors.Is(err, context.DeadlineExceeded):
		return reply{err: fmt.Errorf("it did not answer within %v", timeout), mayBeBilled: true}
	}
	return reply{err: errors.New("the connection broke"), mayBeBilled: true}
}
