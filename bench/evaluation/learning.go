package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/embed"
)

func (e *evaluation) coldStart() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		r, best := s.cold, s.cold.Singles[0]
		put(withSeeds("**routerd**", e.seeds), points(r.Router.Advantage))
		if err := e.addPeers(s, put); err != nil {
			return err
		}
		put("random choice", fmt.Sprintf("%+.2f", r.Random.Advantage.Mean))
		put("oracle", fmt.Sprintf("%+.2f", r.Oracle.Advantage.Mean))
		put("best single model", best.Provider)
		put("its reward, and USD per 1,000 prompts", fmt.Sprintf("%.3f, $%.3f", best.Reward.Mean, 1000*best.CostUSD.Mean))
		put("routerd's", fmt.Sprintf("%.3f, $%.3f", r.Router.Reward.Mean, 1000*r.Router.CostUSD.Mean))
		put("prompts, models", fmt.Sprintf("%d, %d", r.Rows, len(r.Singles)))
		return nil
	})
}

// addPeers has the other learners replay a set. They always run the first ten seeds.
// ParetoBandit gets the static table if there is one, as its own encoder takes an hour.
func (e *evaluation) addPeers(s *set, put putter) error {
	python := filepath.Join(e.peers, ".venv", "peers", "bin", "python")
	if _, err := os.Stat(python); err != nil {
		put("peers", "not installed")
		return nil
	}
	args := []string{filepath.Join(e.peers, "peers.py"), "compare", s.path, "--json"}
	if e.static != "" {
		args = append(args, "--table", e.static)
	}
	cmd := exec.CommandContext(e.ctx, python, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("the peers: %w", err)
	}
	var results []struct {
		Peer      string
		Advantage float64
		SE        float64 `json:"standard_error"`
	}
	if err := json.Unmarshal(output, &results); err != nil {
		return fmt.Errorf("the peers: %w", err)
	}
	for _, result := range results {
		put(withSeeds(result.Peer, 10), points(replay.Stat{Mean: result.Advantage, SE: result.SE}))
	}
	return nil
}

func (e *evaluation) embedders() (*table, error) {
	type variant struct {
		name      string
		embedder  embed.Config
		taskLabel bool
		seeds     int
	}
	variants := []variant{{name: "`builtin`", seeds: e.seeds}}
	if e.static != "" {
		variants = append(variants, variant{"`static`", embed.Config{Kind: "static", Path: e.static}, false, e.seeds})
	}
	if e.endpoint != "" {
		endpoint := embed.Config{Kind: "openai", URL: e.endpoint, Model: e.model, Timeout: 30 * time.Second}
		variants = append(variants, variant{"`openai`", endpoint, false, e.fewSeeds})
	}
	variants = append(variants, variant{"`builtin` with the task as a label", embed.Config{}, true, e.fewSeeds})

	return e.tabulate(func(s *set, put putter) error {
		for _, start := range []struct {
			name string
			warm float64
		}{{"trained", 0.2}, {"cold", 0}} {
			for i, v := range variants {
				if i == 0 && start.warm == 0 {
					continue // it heads the cold table
				}
				plan := s.plan
				plan.Warm, plan.Pool.Embedder, plan.TaskLabel, plan.Seeds = start.warm, v.embedder, v.taskLabel, v.seeds
				r, err := e.replay(plan)
				if err != nil {
					return err
				}
				put(withSeeds(start.name+", "+v.name, v.seeds), points(r.Router.Advantage))
			}
		}
		return nil
	})
}
