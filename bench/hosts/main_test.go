package main

import (
	"math"
	"net/http"
	"testing"
)

// toy has a fast host, a slow one, and one that refuses most calls.
var toy = map[string][]measurement{
	"fast":    {{Seconds: 1, FirstTokenSeconds: 0.2, OutputTokens: 150}},
	"slow":    {{Seconds: 3, FirstTokenSeconds: 0.6, OutputTokens: 150}},
	"limited": {{ErrorCode: 429}, {ErrorCode: 429}, {Seconds: 4, OutputTokens: 150}},
}

func TestMeasuresCountRetriesAndLeaveOutFailedRequests(t *testing.T) {
	down, up := answer{Status: http.StatusServiceUnavailable}, answer{Status: http.StatusOK, OutputTokens: 500}
	both := request{Answers: []answer{down, up}}
	s := script{InputTokens: 500, Hosts: []host{{"a", 1}, {"b", 2}}, Requests: []request{both, both}}
	got := measure(s, []result{{Called: []int{0, 1}, Seconds: 3}, {Called: []int{0, 0}, Seconds: 9}})
	if want := (measures{usdPerThousand: 2, failedCalls: 150, failedRequests: 50, p95Seconds: 3}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEachAimDoesWellOnItsMeasure(t *testing.T) {
	s := newScript(toy, 600, 1)
	by := map[string]measures{}
	for _, aim := range aims {
		results, err := playRouterd(aim.pool, s)
		if err != nil {
			t.Fatal(err)
		}
		by[aim.name] = measure(s, results)
	}
	// The slow spell lasts an eighth of the run, so a router that stayed with fast would have a p95 of 8 s.
	if got := by["Latency"].p95Seconds; math.Abs(got-3) > 0.5 {
		t.Errorf("got a p95 of %v s, want the slow host's 3 s", got)
	}
	if by["Failures"].failedRequests > 0 || by["Cost"].usdPerThousand > by["Failures"].usdPerThousand {
		t.Errorf("got %+v", by)
	}
}
