// Command load measures Route beside an empty gRPC call. docs/performance.md describes the method.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/routerd/routerd/bench/internal/rig"
)

const (
	pacedRate = 2000 // calls a second
	// Turns are short, so that a noisy moment falls on both sides.
	turn = 500 * time.Millisecond
	// heapHeadroom spaces garbage collections in the client and the floor, as the daemon does its own.
	heapHeadroom = 32 << 20
)

type report struct {
	RouteOverEcho float64 `json:"route_over_echo"`
	P99OverEcho   float64 `json:"p99_over_echo"`
	Route         figures `json:"route"`
	Echo          figures `json:"echo"`
}

func main() {
	rig.ServeIfAsked()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func run() error {
	asJSON := flag.Bool("json", false, "print JSON")
	parent := flag.String("dir", "", "the `folder` for the state file, which should be on a real disk (default: the temporary one)")
	flag.Parse()
	switch {
	case flag.Arg(0) == "echo":
		return serveEcho()
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	}
	dir, err := os.MkdirTemp(*parent, "routerd-load")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	r, err := measure(dir, turn)
	if err != nil {
		return err
	}
	if *asJSON {
		return json.NewEncoder(os.Stdout).Encode(r)
	}
	const row = "%-6s %9.0f %8.0f %8.0f %9.0f\n"
	fmt.Printf("%-6s %9s %8s %8s %9s\n", "", "calls/s", "p50 µs", "p99 µs", "p99.9 µs")
	fmt.Printf(row, "echo", r.Echo.PerSecond, r.Echo.P50, r.Echo.P99, r.Echo.P999)
	fmt.Printf(row, "Route", r.Route.PerSecond, r.Route.P50, r.Route.P99, r.Route.P999)
	fmt.Printf("\nroute_over_echo  %.2f\np99_over_echo    %.2f\n", r.RouteOverEcho, r.P99OverEcho)
	return nil
}

func measure(dir string, turn time.Duration) (_ report, err error) {
	defer runtime.KeepAlive(make([]byte, heapHeadroom))
	daemon, err := rig.StartDaemon(dir)
	if err != nil {
		return report{}, err
	}
	defer func() { err = errors.Join(err, daemon.Stop()) }()
	floor, err := rig.Start("echo")
	if err != nil {
		return report{}, err
	}
	defer func() { err = errors.Join(err, floor.Stop()) }()

	// A deadline would travel with every call, and add the same cost to both sides.
	ctx, cancel := context.WithCancel(context.Background())
	defer time.AfterFunc(2*time.Minute, cancel).Stop()
	defer cancel()
	gateway, err := newGateway(ctx, daemon.Conn)
	if err != nil {
		return report{}, err
	}
	echoes, routes := &side{target: echo{floor.Conn}}, &side{target: gateway}
	for _, phase := range []struct {
		rounds int
		turn   time.Duration
		play   func(*side, context.Context, time.Duration) error
		sides  []*side
	}{
		{1, turn, (*side).saturate, []*side{{target: echoes.target}, {target: gateway}}}, // to warm up
		{6, 2 * turn, (*side).saturate, []*side{echoes, routes}},
		{16, turn, (*side).pace, []*side{echoes, routes}},
	} {
		for range phase.rounds {
			for _, s := range phase.sides {
				if err := phase.play(s, ctx, phase.turn); err != nil {
					return report{}, err
				}
				time.Sleep(turn / 20) // for a garbage collection under way to end
			}
		}
	}
	route, echo := routes.figures(), echoes.figures()
	return report{route.PerSecond / echo.PerSecond, route.P99 / echo.P99, route, echo}, nil
}
