package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheRulesBills(t *testing.T) {
	trace := []call{
		{Millis: 0, Input: 1024, Output: 0, Blocks: []int{0, 1}},
		{Millis: 1000, Input: 1536, Output: 1000, Blocks: []int{0, 1, 2}},
		{Millis: 1000 + lifetimeMillis + 1, Input: 1000, Output: 0, Blocks: []int{0, 1}},
	}
	prices := []price{{1, 0.5, 1, 10}, {2, 0, 2, 1}}
	if got, want := neverSwitch(trace, prices), (2048+1024+1000+2000)/1e6; math.Abs(got-want) > 1e-12 {
		t.Errorf("never switch: got $%v, want $%v", got, want)
	}
	if got, want := alwaysCheapest(trace, prices), (1024+3072+1000+1000)/1e6; math.Abs(got-want) > 1e-12 {
		t.Errorf("always the cheapest: got $%v, want $%v", got, want)
	}
}

func TestEachMarketGetsARow(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.jsonl")
	if err := os.WriteFile(path, []byte(`{"timestamp": 0, "input_length": 900, "output_length": 50, "hash_ids": [0, 1]}`+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := run([]string{"-seeds", "1", path}, &out); err != nil || strings.Count(out.String(), "% |") != len(markets) {
		t.Errorf("got %v\n%s", err, &out)
	}
}
