package router_test

import (
	"fmt"
	"strings"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// BenchmarkRoute is prompt to choice in a trained pool: 8 providers, a 1 KB prompt, state on disk.
func BenchmarkRoute(b *testing.B) {
	config := "pools:\n  default:\n    providers:\n"
	for i := range 8 {
		config += fmt.Sprintf("      - {id: model-%d, price: {input: %d, output: %d}}\n", i, i, 2*i)
	}
	f := start(b, config)
	f.play(2000, prefer("model-3"))
	const paragraph = "Our Python service reads 40,000 invoices a day from a queue and writes each total to a SQL table. " +
		"Since Tuesday's deploy the tax on some orders is off by 0.01 (we round with round(x * 1.2, 2)). " +
		"Explain the likely cause, and draft a short email that tells affected customers what we will refund.\n"
	request := &pb.RouteRequest{Prompt: strings.Repeat(paragraph, 4)[:1024]}
	b.ReportAllocs()
	for b.Loop() {
		f.route(request)
	}
}
