package embed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"
)

// fakeEndpoint gives each text its own random vector, and lists them backwards.
type fakeEndpoint struct {
	calls atomic.Int64
	fault atomic.Pointer[http.HandlerFunc] // if set, answers instead
	delay time.Duration
	// refuse, if set, gives the status with which a text is refused, or 0.
	refuse func(text string) int
}

func (f *fakeEndpoint) fail(h http.HandlerFunc) { f.fault.Store(&h) }

func (f *fakeEndpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.calls.Add(1)
	var request struct{ Input []string }
	if json.NewDecoder(r.Body).Decode(&request) != nil || r.URL.Path != "/v1/embeddings" || r.Header.Get("Authorization") != "Bearer k" {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	if fault := f.fault.Load(); fault != nil {
		(*fault)(w, r)
		return
	}
	time.Sleep(f.delay)
	var data []any
	for i, text := range slices.Backward(request.Input) {
		if f.refuse != nil && f.refuse(text) != 0 {
			w.WriteHeader(f.refuse(text))
			return
		}
		random := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(text))), 0))
		v := make([]float64, 48)
		for j := range v {
			v[j] = 3 + random.NormFloat64()
		}
		data = append(data, map[string]any{"index": i, "embedding": v})
	}
	_ = json.NewEncoder(w).Encode(map[string]any{"data": data})
}

// RoundTrip serves without a socket, so that tests of deadlines can run on synctest's clock.
func (f *fakeEndpoint) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	f.ServeHTTP(w, r)
	return w.Result(), r.Context().Err()
}

func (f *fakeEndpoint) inProcess(t *testing.T) encoder {
	t.Setenv("TEST_KEY", "k")
	e := encoderOf(t, Config{Kind: "openai", URL: "http://127.0.0.1/v1", Model: "m", APIKeyEnv: "TEST_KEY"})
	e.(*remote).endpoint.client.Transport = f
	return e
}

func (f *fakeEndpoint) onLoopback(t *testing.T, cacheSize int) *Embedder {
	server := httptest.NewServer(f)
	t.Cleanup(server.Close)
	t.Setenv("TEST_KEY", "k\n")
	e, err := New(Config{Kind: "openai", URL: server.URL + "/v1/", Model: "m", APIKeyEnv: "TEST_KEY", Timeout: longTimeout, CacheSize: cacheSize})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func timeEncode(ctx context.Context, e encoder, text string) (time.Duration, error) {
	start := time.Now()
	err := e.encode(ctx, text, make([]float64, e.size()))
	return time.Since(start), err
}

func TestRemoteCallsLazilyAndCaches(t *testing.T) {
	var f fakeEndpoint
	e := f.onLoopback(t, 2).encoder
	if vectorOf(t, e, " \n"); f.calls.Load() != 0 {
		t.Fatal("the endpoint was called before there was any text")
	}
	if got := floats.MaxIdx(vectorOf(t, e, landmarks[5])); got != 5 {
		t.Errorf("landmark 5 leans most toward landmark %d", got)
	}
	f.calls.Store(0)
	first := vectorOf(t, e, "a")
	if again := vectorOf(t, e, "a"); !slices.Equal(first, again) || f.calls.Load() != 1 {
		t.Errorf("a repeat made %d calls in all and gave %v after %v", f.calls.Load(), again, first)
	}
	for _, text := range []string{"b", "c", "a"} {
		vectorOf(t, e, text)
	}
	if f.calls.Load() != 4 {
		t.Errorf("got %d calls, want 4: a cache of two cannot keep three", f.calls.Load())
	}
}

func TestRemoteRefusesBadReplies(t *testing.T) {
	vector := func(last string) string {
		return `{"data": [{"embedding": [` + strings.Repeat("0,", 47) + last + `]}]}`
	}
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{200, vector("1,1"), "49 numbers"},
		{200, vector("null"), "finite"},
		{200, vector("NaN"), "finite"},
		{200, vector("1e999"), "finite"},
		{200, vector("1e200"), "length +Inf"},
		{200, vector("0"), "length 0"},
		{200, `{"data": [{"index": 1, "embedding": [1]}]}`, "index 1"},
		{200, `{"error": "secret"}`, "0 vectors"},
		{200, strings.Repeat(" ", maxReplyBytes+1), "too large"},
		{400, "secret", "HTTP 400"},
		{307, "secret", "HTTP 307"},
		{429, "secret", "HTTP 429"},
	} {
		var f fakeEndpoint
		e := f.onLoopback(t, 0)
		vectorOf(t, e.encoder, "first")
		f.fail(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		})
		x, err := e.Embed(t.Context(), Input{Prompt: "secret"})
		if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") || len(x) == 0 {
			t.Errorf("got %d features and %v, want %q", len(x), err, c.want)
		}
		f.fault.Store(nil)
		if floats.Norm(vectorOf(t, e.encoder, "secret"), 2) == 0 {
			t.Errorf("the failure %q was cached", c.want)
		}
	}
}

func TestRemoteOutageCostsAFewDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f fakeEndpoint
		e := f.inProcess(t)
		f.fail(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		var waited time.Duration
		for i := range 100 {
			took, err := timeEncode(t.Context(), e, fmt.Sprint(i))
			if err == nil {
				t.Fatal("a silent endpoint gave a vector")
			}
			waited += took
			time.Sleep(100 * time.Millisecond)
		}
		if waited != breakerFailures*defaultTimeout || f.calls.Load() > breakerFailures+10 {
			t.Errorf("100 texts in 10 s waited %v and made %d calls", waited, f.calls.Load())
		}
		f.fault.Store(nil)
		time.Sleep(probeInterval)
		_, _ = timeEncode(t.Context(), e, "starts the probe")
		synctest.Wait()
		vectorOf(t, e, "after recovery")
	})
}

func TestRefusedTextsAndHastyCallersAreNoOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := fakeEndpoint{delay: 100 * time.Millisecond, refuse: func(text string) int {
			return map[string]int{"forbidden": http.StatusBadRequest}[text]
		}}
		e := f.inProcess(t)
		for i := range 2 * breakerFailures {
			ctx, cancel := context.WithTimeout(t.Context(), 40*time.Millisecond)
			if _, err := timeEncode(ctx, e, fmt.Sprint(i)); err == nil || ctx.Err() != nil {
				t.Errorf("got %v; it should fail while the caller has time left", err)
			}
			cancel()
		}
		vectorOf(t, e, "unhurried")
		for range 2 * breakerFailures {
			if _, err := timeEncode(t.Context(), e, "forbidden"); !errors.Is(err, ErrRefused) {
				t.Errorf("got %v", err)
			}
		}
		vectorOf(t, e, "allowed")
	})
}

func TestATextThatIsTooLongIsShortened(t *testing.T) {
	for _, status := range []int{400, 413, 422, 500} {
		f := fakeEndpoint{refuse: func(text string) int { return status * oneIf(utf8.RuneCountInString(text) > 128) }}
		e := f.inProcess(t)
		for i := range 2 * breakerFailures {
			if err := e.encode(Patient(t.Context()), strings.Repeat("秋", 500+i), make([]float64, e.size())); err != nil {
				t.Errorf("HTTP %d: %v", status, err)
			}
		}
	}
}

func TestAnEndpointThatFailsOnEveryTextIsDown(t *testing.T) {
	f := fakeEndpoint{refuse: func(string) int { return http.StatusInternalServerError }}
	if _, err := timeEncode(Patient(t.Context()), f.inProcess(t), strings.Repeat("word ", 300)); err == nil || errors.Is(err, ErrRefused) {
		t.Errorf("got %v, which must not blame the text", err)
	}
}

func TestPatientCallersOutwaitASlowEndpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := fakeEndpoint{delay: 2 * time.Second}
		e := f.inProcess(t)
		for i := range breakerFailures {
			if took, err := timeEncode(t.Context(), e, fmt.Sprint(i)); err == nil || took != defaultTimeout {
				t.Errorf("got %v after %v", err, took)
			}
		}
		time.Sleep(f.delay)
		if _, err := timeEncode(Patient(t.Context()), e, "an observation"); err != nil {
			t.Error(err)
		}
	})
}
