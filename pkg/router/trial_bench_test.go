package router_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// BenchmarkRouteBesideBrokenTrials gives Route's 99th percentile while the gateway and the judge
// misbehave, as a ratio to that of the same pool without trials. The routers take short turns, so
// that all meet the same noise, and each turn ends with its background work at rest.
// One iteration is one turn of each: use -benchtime 200x.
func BenchmarkRouteBesideBrokenTrials(b *testing.B) {
	const (
		turn    = 500
		spacing = 500 * time.Microsecond // 2,000 requests a second
	)
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler))
	names := []string{"off", "dead", "slow", "rubbish"}
	routers, latencies := map[string]*fixture{}, map[string][]time.Duration{}
	for _, name := range names {
		routers[name] = start(b, brokenTrials(b, name))
	}
	requests, answer := prompts(256, 1<<10), completion(strings.Repeat("word ", 400))
	for b.Loop() {
		for _, name := range names {
			f, next := routers[name], time.Now()
			for i := range turn {
				for next = next.Add(spacing); time.Now().Before(next); { // a sleep would be far coarser
					runtime.Gosched()
				}
				req, began := requests[i%len(requests)], time.Now()
				d := f.route(req)
				latencies[name] = append(latencies[name], time.Since(began))
				if d.WantsAnswer {
					must(f.SubmitAnswer(b.Context(), &pb.SubmitAnswerRequest{DecisionId: d.DecisionId, Path: chatPath, Request: chatBody(req.Prompt), Response: answer}))
				}
			}
			if f.status(); name != "slow" { // the status waits for the writer
				_ = f.WaitForTrials(b.Context())
			}
		}
	}
	p99 := func(name string) float64 {
		slices.Sort(latencies[name])
		return float64(latencies[name][len(latencies[name])*99/100])
	}
	b.ReportMetric(p99("off"), "off-p99-ns")
	for _, name := range names[1:] {
		b.ReportMetric(p99(name)/p99("off"), name+"/off")
	}
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc)/(1<<20), "heap-MiB")
	b.ReportMetric(float64(routers["slow"].status().Trials.Pending), "slow-pending")
}

// brokenTrials returns a configuration whose gateway, on loopback, fails in the named way.
func brokenTrials(b *testing.B, way string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch {
		case way == "slow":
			<-r.Context().Done()
		case gjson.GetBytes(body, "model").Str == "referee":
			fmt.Fprint(w, completion("I would rather not say."))
		default:
			fmt.Fprint(w, "<html>rubbish")
		}
	}))
	if b.Cleanup(server.Close); way == "dead" {
		server.Close()
	}
	config := withTrials("share: 0.02, usd_per_day: 1000000", judge)
	if way == "off" {
		lines := slices.DeleteFunc(strings.Split(config, "\n"), func(line string) bool {
			return strings.Contains(line, "trials:") || strings.Contains(line, "grader:")
		})
		return strings.Join(lines, "\n")
	}
	return strings.Replace(config, "http://gateway.test", server.URL, 1)
}
