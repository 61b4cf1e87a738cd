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
		put(withSeeds("**routerd**", r.Seeds), points(r.Router.Advantage))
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
	embedders := []embed.Config{{Kind: "builtin"}}
	if e.static != "" {
		embedders = append(embedders, embed.Config{Kind: "static", Path: e.static})
	}
	if e.endpoint != "" {
		embedders = append(embedders, embed.Config{Kind: "openai", URL: e.endpoint, Model: e.model, Timeout: 30 * time.Second})
	}
	return e.tabulate(func(s *set, put putter) error {
		plan := s.plan
		plan.Warm = 0.2
		for _, plan.Pool.Embedder = range embedders {
			r, err := e.replay(plan)
			if err != nil {
				return err
			}
			put(withSeeds("trained, `"+plan.Pool.Embedder.Kind+"`", r.Seeds), points(r.Router.Advantage))
		}
		return nil
	})
}
