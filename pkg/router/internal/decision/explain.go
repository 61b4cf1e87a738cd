package decision

import (
	"encoding/hex"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Response returns Route's reply.
func (d Decision) Response(withCandidates bool) *routerdv1.RouteResponse {
	response := &routerdv1.RouteResponse{
		DecisionId: hex.EncodeToString(d.Id), Provider: d.WinnerID(), Fallbacks: d.fallbackIDs(),
		Reason: d.Reason, ExpectedCostUsd: d.ExpectedCostUsd, Price: d.price(), SendAs: d.sendAs(),
		Pinned:      d.Turn.GetPin() == record.Pin_PIN_HELD,
		WantsAnswer: d.Grading != nil,
	}
	if withCandidates {
		response.Candidates = d.candidates()
	}
	return response
}

// Explain returns all that is known of the decision.
func (d Decision) Explain() *routerdv1.Decision {
	full := &routerdv1.Decision{
		DecisionId: hex.EncodeToString(d.Id), Time: timestamppb.New(d.Decided()), Pool: d.List.Pool,
		Provider: d.WinnerID(), Fallbacks: d.fallbackIDs(), Reason: d.Reason,
		ExpectedCostUsd: d.ExpectedCostUsd, Price: d.price(), Candidates: d.candidates(),
		InputTokens: d.InputTokens, Labels: d.Labels, Stage: int32(mech.Stage(d.Query)),
		Teaches: d.Learnable(), CostWeight: float64(d.CostWeight),
		Reward: d.Reward(), Failures: d.Failures(),
	}
	if lines := d.Lines(); len(lines) > 0 {
		full.Settlement, full.OtherCharges = lines[0], lines[1:]
	}
	if d.Arm == record.Arm_ARM_BASELINE {
		full.ShadowProvider = d.ProviderID(d.Shadow)
	}
	if span := UnpackSpan(d.Span); span.IsValid() {
		full.TraceId = span.TraceID().String()
	}
	return full
}

func (d Decision) fallbackIDs() []string {
	ids := make([]string, len(d.Fallbacks))
	for i, index := range d.Fallbacks {
		ids[i] = d.ProviderID(index)
	}
	return ids
}

// sendAs returns the names to write into the request, for the winner and the fallbacks that have one.
func (d Decision) sendAs() (names map[string]string) {
	add := func(index int32) {
		if listing := d.List.Providers[index]; listing.SendAs != "" {
			if names == nil {
				names = map[string]string{}
			}
			names[listing.Id] = listing.SendAs
		}
	}
	if d.Winner != mech.Nobody {
		add(d.Winner)
	}
	for _, index := range d.Fallbacks {
		add(index)
	}
	return names
}

func (d Decision) price() *routerdv1.Price {
	if d.Winner == mech.Nobody {
		return nil
	}
	return money.PriceAt(d.List.Providers[d.Winner], d.Terms(), int(d.InputTokens), d.Share)
}

func (d Decision) candidates() []*routerdv1.Candidate {
	candidates := make([]*routerdv1.Candidate, len(d.Values))
	for i := range candidates {
		candidates[i] = &routerdv1.Candidate{
			Provider: d.List.Providers[i].Id, Exclusion: d.Exclusions[i],
			Value: float64(d.Values[i]), Width: float64(d.Widths[i]), Score: float64(d.Scores[i]), ExpectedCostUsd: float64(d.CostsUsd[i]),
			Penalty: figure(d.Penalties, i), FailureRate: figure(d.FailureRates, i), ExpectedSeconds: figure(d.Seconds, i),
		}
	}
	return candidates
}

// figure reads a list that is left empty when it would be all zeros.
func figure(figures []float32, i int) float64 {
	if i >= len(figures) {
		return 0
	}
	return float64(figures[i])
}
