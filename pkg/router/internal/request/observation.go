package request

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ReadObservation checks and embeds an observation, and returns its stored form.
// That is nil if the embedder works but refuses this text, so that one row cannot hold up a batch for ever.
func ReadObservation(ctx context.Context, p *pool.Pool, o *routerdv1.Observation) (*record.Event, error) {
	if p.List.Index(o.GetProvider()) < 0 {
		return nil, Invalid("%v", decision.NotInPool(o.GetProvider(), p.Name))
	}
	if o.Reward == nil && o.Usage == nil {
		return nil, Invalid("reward, usage: give at least one")
	}
	in, err := readContent(o)
	usage, usageErr := storedUsage(o.Usage)
	if err := cmp.Or(err, check.Within("reward", o.GetReward(), 0, 1), usageErr); err != nil {
		return nil, Invalid("%v", err)
	}
	x, err := features(ctx, p, in)
	switch {
	case errors.Is(err, embed.ErrRefused):
		p.Warnings.Do(func() { slog.WarnContext(ctx, "an observation is left out", "pool", p.Name, "error", err) })
		return nil, nil
	case errors.Is(err, embed.ErrUnavailable):
		return nil, status.Errorf(codes.Unavailable, "prompt: %v", err)
	case err != nil:
		return nil, Invalid("%v", err)
	}
	stored := &record.Observation{PriceList: p.List.Id, Provider: o.Provider, Features: record.PackFeatures(x), Reward: o.Reward, Usage: usage}
	return &record.Event{Kind: &record.Event_Observation{Observation: proto.CloneOf(stored)}}, nil
}

// JoinByPrompt joins the observations of one prompt into one event. Where a prompt is repeated,
// each provider's nth observation goes to its nth event.
func JoinByPrompt(observations []*record.Event) (joined []*record.Event) {
	type prompt struct {
		priceList uint64
		features  string
	}
	type answer struct {
		prompt
		provider string
	}
	firsts, seen := map[prompt][]*record.Observation{}, map[answer]int{}
	for _, event := range observations {
		o := event.GetObservation()
		key := answer{prompt{o.PriceList, string(o.Features)}, o.Provider}
		if earlier := firsts[key.prompt]; seen[key] < len(earlier) {
			first := earlier[seen[key]]
			first.Beside = append(first.Beside, &record.Observation{Provider: o.Provider, Reward: o.Reward, Usage: o.Usage})
		} else {
			firsts[key.prompt], joined = append(earlier, o), append(joined, event)
		}
		seen[key]++
	}
	return joined
}
