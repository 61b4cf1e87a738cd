// Hosts compares routerd with LiteLLM's Router on stand-in hosts that replay real measurements.
// README.md has the method, and docs/hosts.md the results.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router"
)

// An aim is a measure to keep low, and how each router is set up for it.
var aims = []struct {
	name, strategy, settings string
	pool                     router.PoolConfig
}{
	{"Failures", "simple-shuffle", "defaults", router.PoolConfig{}},
	{"Latency", "latency-based-routing", "wait_usd_per_second: 0.01", router.PoolConfig{WaitUSDPerSecond: new(0.01)}},
	{"Cost", "cost-based-routing", "value_usd: 0.00001, health.max_cooldown: 5s", router.PoolConfig{
		ValueUSD: new(0.00001), Health: router.HealthConfig{MaxCooldown: new(5 * time.Second)}, // LiteLLM's cooldown
	}},
}

func main() {
	if err := run(os.Args[1:], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(args []string, out io.Writer) error {
	flags := flag.NewFlagSet("hosts", flag.ContinueOnError)
	python := flags.String("python", "", "a Python with requirements-litellm.txt installed; without it, only routerd is measured")
	cache := flags.String("cache", ".cache", "where LiteLLM's results are kept")
	requests := flags.Int("requests", 1800, "in each run, one a second")
	seeds := flags.Int("seeds", 2, "runs for each model")
	each := flags.Bool("each", false, "print every run, and not only the means")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() != 1 || *requests < 1 || *seeds < 1 {
		return errors.New("usage: hosts [flags] HOSTS.json, with at least one request and one seed")
	}
	models, err := readMeasurements(flags.Arg(0))
	if err != nil {
		return err
	}
	row := func(aim, router string, m measures) {
		fmt.Fprintf(out, "| %s | %s | %.4f | %.2f%% | %.2f%% | %.2f s |\n", aim, router, m.usdPerThousand, m.failedCalls, m.failedRequests, m.p95Seconds)
	}
	report := func(aim, router string, play func(script) ([]result, error)) error {
		var mean measures
		for _, model := range slices.Sorted(maps.Keys(models)) {
			for seed := 1; seed <= *seeds; seed++ {
				s := newScript(models[model], *requests, uint64(seed))
				results, err := play(s)
				if err != nil {
					return err
				}
				if mean.add(measure(s, results), 1/float64(len(models)**seeds)); *each {
					row(fmt.Sprintf("%s, seed %d", model, seed), router, measure(s, results))
				}
			}
		}
		row(aim, router, mean)
		return nil
	}

	fmt.Fprint(out, "| Aim | Router | USD per 1,000 | Failed calls | Failed requests | p95 |\n|---|---|---|---|---|---|\n")
	for _, aim := range aims {
		if *python != "" {
			err = report(aim.name, "LiteLLM, `"+aim.strategy+"`", func(s script) ([]result, error) { return litellm{*python, *cache}.play(aim.strategy, s) })
		}
		if err == nil {
			err = report(aim.name, "routerd, `"+aim.settings+"`", func(s script) ([]result, error) { return playRouterd(aim.pool, s) })
		}
	}
	if err != nil {
		return err
	}
	return report("Cost", "The cheapest host that would answer", playCheapest)
}
