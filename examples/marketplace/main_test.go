package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheLiarEarnsLessAndTheBuyerSaves(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out, 600, "alder", 0.6); err != nil {
		t.Fatal(err)
	}
	var truthful, lying, paid, list float64
	for line := range strings.Lines(out.String()) {
		_, _ = fmt.Sscanf(line, "alder made $%f by telling the truth, and $%f", &truthful, &lying)
		_, _ = fmt.Sscanf(line, "The buyer paid $%f for what lists at $%f", &paid, &list)
	}
	if lying >= truthful || paid >= list || strings.Count(out.String(), "GUARANTEE_WHOLE_RUN") != 2 {
		t.Error(out.String())
	}
}
