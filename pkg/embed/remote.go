package embed

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"
)

const (
	// longTimeout is the deadline of calls that no Route waits for to the end.
	longTimeout = 30 * time.Second
	// landmarkBatch is small because some servers take no more than ten texts in a call.
	landmarkBatch = 8
)

type longTimeoutKey struct{}

// Patient marks work that would rather wait than fail, such as a batch of observations.
// An endpoint then gets 30 seconds for each text, and is asked even while it is taken to be down.
func Patient(ctx context.Context) context.Context {
	return context.WithValue(ctx, longTimeoutKey{}, true)
}

// remote encodes through an embeddings endpoint.
type remote struct {
	endpoint   *endpoint
	dimensions int
	timeout    time.Duration

	cache     *lru.Cache[[sha256.Size]byte, []float64]
	inFlight  singleflight.Group // calls under way, by the text's digest
	reduction atomic.Pointer[reduction]
	breaker   breaker
}

func newRemote(c Config) (encoder, error) {
	client, err := newEndpoint(c)
	if err != nil {
		return nil, err
	}
	r := &remote{endpoint: client, dimensions: c.Dimensions, timeout: cmp.Or(c.Timeout, defaultTimeout)}
	if r.timeout < time.Millisecond || r.timeout > longTimeout {
		return nil, fmt.Errorf("timeout: must be from 1ms to %v, got %v", longTimeout, r.timeout)
	}
	if r.cache, err = lru.New[[sha256.Size]byte, []float64](cmp.Or(c.CacheSize, defaultCacheSize)); err != nil {
		return nil, fmt.Errorf("cache_size: must be positive, got %d", c.CacheSize)
	}
	return r, nil
}

func (r *remote) size() int { return r.dimensions }

// identity leaves out the address, so that a model can move to another host.
func (r *remote) identity() string {
	return fmt.Sprintf("openai/1/%s/%s", r.endpoint.model, reductionIdentity(r.dimensions))
}

func (r *remote) encode(ctx context.Context, text string, into []float64) error {
	if strings.TrimSpace(text) == "" { // endpoints refuse it
		clear(into)
		return nil
	}
	key := sha256.Sum256([]byte(text))
	if vector, ok := r.cache.Get(key); ok {
		copy(into, vector)
		return nil
	}
	timeout := r.timeout
	if ctx.Value(longTimeoutKey{}) != nil {
		timeout = longTimeout
	} else if probe, err := r.breaker.check(time.Now()); err != nil {
		if probe {
			r.start(key, text, timeout)
		}
		return err
	}
	// Stop short of the caller's deadline, so that there is time left to answer without the vector.
	wait := timeout
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)*3/4)
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	vector, err := await[[]float64](ctx, r.start(key, text, timeout))
	copy(into, vector)
	return err
}

// start runs a call apart from its caller: one who leaves early says nothing about the endpoint.
func (r *remote) start(key [sha256.Size]byte, text string, timeout time.Duration) <-chan singleflight.Result {
	return r.inFlight.DoChan(string(key[:]), func() (any, error) {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		vector, err := r.fetch(ctx, text)
		if !errors.Is(err, ErrRefused) {
			r.breaker.record(err)
		}
		if err == nil {
			r.cache.Add(key, vector)
		}
		return vector, err
	})
}

func (r *remote) fetch(ctx context.Context, text string) ([]float64, error) {
	vector, err := r.endpoint.embedOne(ctx, text)
	if err != nil {
		return nil, err
	}
	reduce := r.reduction.Load()
	if reduce == nil {
		if reduce, err = await[*reduction](ctx, r.inFlight.DoChan("landmarks", r.fetchLandmarks)); err != nil {
			return nil, fmt.Errorf("embedding the landmarks: %w", err)
		}
	}
	if len(vector) != reduce.inputSize() {
		return nil, fmt.Errorf("the reply has %d numbers, and earlier ones had %d", len(vector), reduce.inputSize())
	}
	short := make([]float64, r.dimensions)
	reduce.apply(vector, short)
	toUnit(short)
	return short, nil
}

// fetchLandmarks sets the reduction. It may take longer than the call that first needed it.
func (r *remote) fetchLandmarks() (any, error) {
	if reduce := r.reduction.Load(); reduce != nil {
		return reduce, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), longTimeout)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	vectors := make([][]float64, len(landmarks))
	for at := 0; at < len(landmarks); at += landmarkBatch {
		group.Go(func() error {
			batch, err := r.endpoint.embed(ctx, landmarks[at:min(at+landmarkBatch, len(landmarks))]...)
			copy(vectors[at:], batch)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(vectors, func(v []float64) bool { return len(v) != len(vectors[0]) }) {
		return nil, errors.New("the replies differ in size")
	}
	r.reduction.Store(newReduction(vectors, r.dimensions))
	return r.reduction.Load(), nil
}

func await[T any](ctx context.Context, flight <-chan singleflight.Result) (value T, err error) {
	select {
	case result := <-flight:
		value, _ = result.Val.(T)
		return value, result.Err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}
