// Package demo runs the real daemon against simulated providers.
package demo

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/routerd/routerd/internal/daemon"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// A free port keeps the demo clear of a real daemon, and of the gateways that call one.
const freePort = "127.0.0.1:0"

// Options says how to run the demo.
type Options struct {
	Length     time.Duration // how long all the acts take, if the machine keeps up
	GRPC, HTTP string        // empty for a free port on loopback
	Log        io.Writer
}

// Demo is a daemon on a temporary state, a gateway that calls it, and the providers behind that.
type Demo struct {
	*daemon.Daemon
	length  time.Duration
	dir     string
	conn    *grpc.ClientConn
	models  *modelServer
	gateway gateway
	rng     *rand.Rand

	// Of all requests so far.
	requests                   int64
	rewardSum                  float64
	strongestSum, strongestUSD float64
}

// Start starts the daemon. Close removes it and its state.
func Start(options Options) (_ *Demo, err error) {
	d := &Demo{length: options.Length, rng: rand.New(rand.NewPCG(1, 1))}
	if d.dir, err = os.MkdirTemp("", "routerd-demo-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = d.Close()
		}
	}()
	if d.models, err = startModelServer(); err != nil {
		return nil, err
	}
	if err := d.writeConfig(Acts[0]); err != nil {
		return nil, err
	}
	d.Daemon, err = daemon.Start(daemon.Options{
		ConfigFile: d.configFile(), State: filepath.Join(d.dir, "routerd.db"), Log: options.Log,
		GRPC: cmp.Or(options.GRPC, freePort), HTTP: cmp.Or(options.HTTP, freePort), HistoryInterval: time.Second,
	})
	if err != nil {
		return nil, err
	}
	if d.conn, err = grpc.NewClient(d.GRPCAddr, grpc.WithTransportCredentials(insecure.NewCredentials())); err != nil {
		return nil, err
	}
	d.gateway.client = routerdv1.NewRouterServiceClient(d.conn)
	return d, nil
}

func (d *Demo) configFile() string { return filepath.Join(d.dir, "routerd.yaml") }

// writeConfig scales cooldowns to the demo's length, so that an outage fits into it.
func (d *Demo) writeConfig(act Act) error {
	config := fmt.Appendf(nil, `
log: {level: error}
pools:
  default:
    seed: 1
    %[1]s
    trials: {url: %[2]s, share: %[3]v}
    grader: {webhook: %[2]s/grade}
    health: {cooldown: %[4]s, max_cooldown: %[4]s}
    providers:
`, act.setting, d.models.url, act.trialShare, max(time.Millisecond, d.length/25))
	for _, id := range Providers {
		p := providers[id]
		config = fmt.Appendf(config, "      - {id: %s, model: %s, price: {input: %v, output: %v}}\n", id, p.model, p.input, p.output)
	}
	return os.WriteFile(d.configFile(), config, 0o600)
}

// Close stops the daemon and deletes its state.
func (d *Demo) Close() (err error) {
	if d.conn != nil {
		err = d.conn.Close()
	}
	if d.Daemon != nil {
		err = errors.Join(err, d.Stop())
	}
	if d.models != nil {
		err = errors.Join(err, d.models.Close())
	}
	return errors.Join(err, os.RemoveAll(d.dir))
}
