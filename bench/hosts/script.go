package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
)

const (
	requestsPerSecond = 1
	inputTokens       = 550 // as in the measurements
	slowdown          = 8
	// errorSeconds is how long a failed call takes. The measurements do not say.
	errorSeconds = 0.2
	// The measurements have no prices, so each run deals these out at random, in USD per million tokens.
	lowestPrice, priceStep = 0.6, 0.1
)

// spell is a part of a run, in shares of its length.
type spell struct{ from, to float64 }

var slowSpell, outage = spell{0.25, 0.375}, spell{0.625, 0.75}

func (s spell) covers(share float64) bool { return s.from <= share && share < s.to }

// measurement is one real call to a host.
type measurement struct {
	FirstTokenSeconds float64 `json:"ttft_s"`
	Seconds           float64 `json:"latency_s"`
	OutputTokens      int32   `json:"output_tokens"`
	ErrorCode         int     `json:"error_code"`
}

// measurements are by model, then by host.
type measurements map[string]map[string][]measurement

func readMeasurements(path string) (measurements, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var file struct{ Models measurements }
	if err := json.Unmarshal(text, &file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(file.Models) == 0 {
		return nil, fmt.Errorf("%s: want a list of calls under models.MODEL.HOST", path)
	}
	for model, hosts := range file.Models {
		calls := slices.Collect(maps.Values(hosts))
		if !slices.ContainsFunc(calls, usuallyAnswers) || slices.ContainsFunc(calls, func(c []measurement) bool { return len(c) == 0 }) {
			return nil, fmt.Errorf("%s: %s needs calls for every host, and one host that usually answers", path, model)
		}
	}
	return file.Models, nil
}

// servedSeconds returns the times of the calls that succeeded.
func servedSeconds(calls []measurement) (seconds []float64) {
	for _, m := range calls {
		if m.answer().Status == http.StatusOK {
			seconds = append(seconds, m.Seconds)
		}
	}
	return seconds
}

func usuallyAnswers(calls []measurement) bool { return 2*len(servedSeconds(calls)) > len(calls) }

// script says what each host would do with each request, so that every router meets the same hosts.
type script struct {
	Seed        uint64    `json:"seed"`
	InputTokens int32     `json:"input_tokens"`
	Hosts       []host    `json:"hosts"`
	Requests    []request `json:"requests"`
}

type host struct {
	Name  string  `json:"name"`
	Price float64 `json:"price"` // USD per million tokens, in or out
}

type request struct {
	At      float64  `json:"at"`      // seconds from the start
	Answers []answer `json:"answers"` // one for each host
}

type answer struct {
	Status            int     `json:"status"`
	Seconds           float64 `json:"seconds"`
	FirstTokenSeconds float64 `json:"first_token_seconds"`
	OutputTokens      int32   `json:"output_tokens"`
}

func (m measurement) answer() answer {
	const shortAnswer = -100 // the source's own mark, on a call that succeeded
	switch m.ErrorCode {
	case 0, shortAnswer:
		return answer{http.StatusOK, m.Seconds, m.FirstTokenSeconds, m.OutputTokens}
	case http.StatusTooManyRequests:
		return answer{Status: m.ErrorCode, Seconds: errorSeconds}
	default:
		return answer{Status: http.StatusInternalServerError, Seconds: errorSeconds}
	}
}

// newScript draws answers from the measurements. Of the hosts that usually answer, the fastest gets
// the slow spell and the cheapest the outage.
func newScript(calls map[string][]measurement, requests int, seed uint64) script {
	rng := rand.New(rand.NewPCG(seed, 0))
	s := script{Seed: seed, InputTokens: inputTokens}
	ranks := rng.Perm(len(calls))
	var sound []int
	var medians []float64
	for i, name := range slices.Sorted(maps.Keys(calls)) {
		s.Hosts = append(s.Hosts, host{name, lowestPrice + priceStep*float64(ranks[i])})
		medians = append(medians, quantile(servedSeconds(calls[name]), 0.5))
		if usuallyAnswers(calls[name]) {
			sound = append(sound, i)
		}
	}
	fastest := slices.MinFunc(sound, func(a, b int) int { return cmp.Compare(medians[a], medians[b]) })
	cheapest := slices.MinFunc(sound, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })

	at := 0.0
	for n := range requests {
		at += rng.ExpFloat64() / requestsPerSecond
		r, share := request{At: at}, float64(n)/float64(requests)
		for i, h := range s.Hosts {
			a := calls[h.Name][rng.IntN(len(calls[h.Name]))].answer()
			if i == fastest && slowSpell.covers(share) {
				a.Seconds, a.FirstTokenSeconds = slowdown*a.Seconds, slowdown*a.FirstTokenSeconds
			}
			if i == cheapest && outage.covers(share) {
				a = answer{Status: http.StatusServiceUnavailable, Seconds: errorSeconds}
			}
			r.Answers = append(r.Answers, a)
		}
		s.Requests = append(s.Requests, r)
	}
	return s
}
