package main

import (
	"net/http"
	"slices"
)

// result is what a router did with one request.
type result struct {
	Called  []int   `json:"called"` // hosts, in order
	Seconds float64 `json:"seconds"`
}

// measures are of one run, or the mean of several.
type measures struct {
	usdPerThousand float64 // requests served
	failedCalls    float64 // per 100 requests, retried ones included
	failedRequests float64 // per 100 requests
	p95Seconds     float64 // of the requests served, retries included
}

func measure(s script, results []result) measures {
	var m measures
	var seconds []float64
	for n, r := range results {
		served := false
		for _, h := range r.Called {
			a := s.Requests[n].Answers[h]
			if served = a.Status == http.StatusOK; served {
				m.usdPerThousand += s.Hosts[h].Price * float64(s.InputTokens+a.OutputTokens) / 1e3
			} else {
				m.failedCalls += 100 / float64(len(results))
			}
		}
		if served {
			seconds = append(seconds, r.Seconds)
		} else {
			m.failedRequests += 100 / float64(len(results))
		}
	}
	m.usdPerThousand /= float64(len(seconds))
	m.p95Seconds = quantile(seconds, 0.95)
	return m
}

func (m *measures) add(other measures, weight float64) {
	m.usdPerThousand += weight * other.usdPerThousand
	m.failedCalls += weight * other.failedCalls
	m.failedRequests += weight * other.failedRequests
	m.p95Seconds += weight * other.p95Seconds
}

func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)))]
}

// playCheapest knows which hosts would answer each request, and calls the one with the lowest price.
func playCheapest(s script) ([]result, error) {
	results := make([]result, len(s.Requests))
	for n, r := range s.Requests {
		for h, a := range r.Answers {
			if best := results[n].Called; a.Status == http.StatusOK && (best == nil || s.Hosts[h].Price < s.Hosts[best[0]].Price) {
				results[n] = result{Called: []int{h}, Seconds: a.Seconds}
			}
		}
	}
	return results, nil
}
