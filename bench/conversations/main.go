// Conversations replays a trace of conversations against stand-in providers with prompt caches, and
// compares routerd's bill with those of two simple rules. docs/agents.md has the method and the results.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
)

// markets are pairs of providers of equal quality, in which the lower list price can mislead.
var markets = []struct {
	name   string
	prices []price
}{
	{"Cached at $0.50 or $0.05", []price{{1, 0.5, 1, 4}, {1.1, 0.05, 1.1, 4}}},
	{"One has no cache", []price{{0.9, 0.9, 0.9, 4}, {1, 0.1, 1, 4}}},
	{"One charges for writes", []price{{3, 0.3, 3.75, 15}, {3, 1.5, 3, 15}}},
	{"Cheap input or cheap output", []price{{1, 0.1, 1, 12}, {1.3, 0.13, 1.3, 4}}},
	{"Far apart", []price{{0.3, 0.03, 0.3, 1.2}, {1.25, 0.125, 1.25, 10}}},
}

func main() {
	if err := run(os.Args[1:], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(args []string, out io.Writer) error {
	flags := flag.NewFlagSet("conversations", flag.ContinueOnError)
	seeds := flags.Int("seeds", 3, "runs of routerd in each market")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() != 1 || *seeds < 1 {
		return errors.New("usage: conversations [-seeds N] TRACE.jsonl, with at least one seed")
	}
	trace, err := readTrace(flags.Arg(0))
	if err != nil {
		return err
	}
	fmt.Fprint(out, "| Providers | Never switch | Always the cheapest | routerd | Over the better rule |\n|---|---|---|---|---|\n")
	for _, market := range markets {
		var routed float64
		for seed := range uint64(*seeds) {
			usd, err := routerBill(trace, market.prices, seed+1)
			if err != nil {
				return err
			}
			routed += usd / float64(*seeds)
		}
		stay, greedy := neverSwitch(trace, market.prices), alwaysCheapest(trace, market.prices)
		fmt.Fprintf(out, "| %s | $%.2f | $%.2f | $%.2f | %+.1f%% |\n", market.name, stay, greedy, routed, 100*(routed/min(stay, greedy)-1))
	}
	return nil
}

// call is one line of a trace, in Mooncake's format.
type call struct {
	Millis int64 `json:"timestamp"`
	Input  int32 `json:"input_length"`
	Output int32 `json:"output_length"`
	Blocks []int `json:"hash_ids"` // each names a block of the input, and all that comes before it
}

func readTrace(path string) (trace []call, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	for lines := json.NewDecoder(file); lines.More(); {
		var c call
		if err := lines.Decode(&c); err != nil {
			return nil, fmt.Errorf("%s: call %d: %w", path, len(trace)+1, err)
		}
		trace = append(trace, c)
	}
	if len(trace) == 0 {
		return nil, fmt.Errorf("%s: has no calls", path)
	}
	return trace, nil
}
