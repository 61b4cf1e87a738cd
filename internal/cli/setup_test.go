package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

func TestInitWritesOnceAndCheckTriesTheGateway(t *testing.T) {
	var calls atomic.Int32
	var known, verdict atomic.Value
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		var request struct{ Model string }
		switch _ = json.NewDecoder(r.Body).Decode(&request); {
		case r.Header.Get("Authorization") != "Bearer the-key":
			w.WriteHeader(http.StatusUnauthorized)
		case !strings.Contains(request.Model, fmt.Sprint(known.Load())):
			http.Error(w, "Invalid model name passed in model="+request.Model, http.StatusBadRequest)
		default:
			fmt.Fprintf(w, `{"choices": [{"message": {"content": %q}, "finish_reason": "stop"}]}`, verdict.Load())
		}
	}))
	defer gateway.Close()
	t.Setenv("LITELLM_MASTER_KEY", "the-key")

	file := filepath.Join(t.TempDir(), "routerd.yaml")
	initArgs := []string{
		"init", "example/small-2", "example/large-2", "--prices", "../../examples/prices.json", "--output", file, "--trials", "--gateway", gateway.URL,
	}
	wantWords(t, runOffline(t, 0, initArgs...), "pools: {example/large-2: default}", "routerd.litellm.callback")
	written, _ := os.ReadFile(file)
	wantWords(t, runOffline(t, 1, append(initArgs, "--baseline", "example/small-2")...), "never overwrites")
	if after, _ := os.ReadFile(file); string(after) != string(written) {
		t.Error("the file was changed")
	}
	wantWords(t, runOffline(t, 0, "check", file), "128000 in")
	if calls.Load() > 0 {
		t.Error("the gateway was called unasked")
	}

	known.Store("example")
	verdict.Store(`{"scores": [5, 5]}`)
	wantWords(t, runOffline(t, 0, "check", file, "--try"), "provider example/small-2: ok", "the grader: ok")
	known.Store("large")
	verdict.Store("Both are fine.")
	wantWords(t, runOffline(t, 1, "check", file, "--try"),
		"provider example/small-2: FAILED: the gateway does not know it", "provider example/large-2: ok", "verdict is not the JSON")
	t.Setenv("LITELLM_MASTER_KEY", "another")
	wantWords(t, runOffline(t, 1, "check", file, "--try"), "401 Unauthorized: check the key")
	gateway.Close()
	wantWords(t, runOffline(t, 1, "check", file, "--try"), "the gateway: FAILED: it cannot be reached")
	wantWords(t, runOffline(t, 1, "check", "--try"), "no pool has trials")
}
