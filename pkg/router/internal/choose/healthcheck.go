package choose

import (
	"math"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
)

// A health check is a request that goes where it otherwise would not, to learn how calls end there.
// Whether a request is one, and for whom, is settled before any bid is read, so the auction among
// the providers that are left stays truthful.

// speedCheckShare is the most requests that go to see whether slow providers have become faster.
// It is well under 5%, so that they stay out of the 95th percentile.
const speedCheckShare = 0.025

// healthCheck is what was changed for one decision.
type healthCheck struct {
	moved   bool   // it changed the winner
	suspect *int32 // the decision is part of this provider's comparison with its rivals
}

// decideWithChecks runs the mechanism, with any health check that this request is drawn for.
func (q *query) decideWithChecks(decide func() mech.Outcome) (mech.Outcome, healthCheck) {
	if q.state.Health == nil && q.state.Latency == nil || q.inSoundConversation() {
		return decide(), healthCheck{}
	}
	q.waivePenalties()
	out, check := q.compare(decide)
	for i, c := range q.candidates {
		q.offers[i].Penalty += c.waived
		out.Scores[i].Total -= c.waived
	}
	if out.Winner != mech.Nobody && q.candidates[out.Winner].waived > 0 && out.Step != mech.Explored {
		check.moved = check.moved || out.Winner != q.top(func(i int) float64 { return out.Scores[i].Total }, true)
	}
	return out, check
}

// inSoundConversation reports whether the request continues a conversation whose last turn did not
// fail. Such a one is never moved for a check.
func (q *query) inSoundConversation() bool {
	return q.state.Session.Provider != "" && !q.state.Session.Failed
}

func (q *query) hasSuspectRival() bool {
	for i := range q.state.Health {
		if q.state.Health[i].Suspect && !q.offers[i].Incumbent {
			return true
		}
	}
	return false
}

// draw returns a number from 0 up to 1 for this request. Steps of √2 spread any share evenly over
// the requests, and cannot fall into step with periodic traffic or with the turns of exploration.
func (q *query) draw(offset int) float64 {
	const sqrt2, goldenRatio = 0x6a09e667f3bcc909, 0x9e3779b97f4a7c15 // their fractions, in 64 bits
	return float64((uint64(q.state.Query)*sqrt2+uint64(offset)*goldenRatio)>>11) / (1 << 53)
}

// waivePenalties lets a provider that has lost its traffic win this request, if it would but for
// its failures or its speed.
func (q *query) waivePenalties() {
	if slow := q.dueSpeedCheck(); slow != mech.Nobody {
		q.candidates[slow].waived = q.candidates[slow].timePenalty
	}
	for i := range q.candidates {
		c := &q.candidates[i]
		if q.draw(i+2) < q.state.Health.Of(i).RecheckShare {
			c.waived += c.failurePenalty
		}
		q.offers[i].Penalty -= c.waived
	}
}

// dueSpeedCheck returns the provider whose speed is most out of date, of those for which it matters.
func (q *query) dueSpeedCheck() int {
	if q.state.Latency == nil || !q.pricesTime() {
		return mech.Nobody
	}
	drawn, best := q.draw(1) < speedCheckShare, q.merit(q.top(q.merit, true))
	urgency := func(i int) float64 {
		switch speed := q.state.Latency[i]; {
		case q.merit(i) >= best || q.merit(i)+q.candidates[i].timePenalty <= best:
			return 0
		case speed.Unconfirmed:
			return math.Inf(1)
		case drawn:
			return speed.Staleness
		default:
			return 0
		}
	}
	if i := q.top(urgency, true); urgency(i) >= 1 {
		return i
	}
	return mech.Nobody
}

// compare leaves a suspect out of half of the requests. Those that it would have won are its comparison.
func (q *query) compare(decide func() mech.Outcome) (out mech.Outcome, check healthCheck) {
	out = decide()
	var suspects []int
	eligible := 0
	for i := range q.state.Health {
		if !q.offers[i].Excluded {
			if eligible++; q.state.Health[i].Suspect {
				suspects = append(suspects, i)
			}
		}
	}
	if len(suspects) == 0 || eligible < 2 {
		return out, check
	}
	if turn := int(q.draw(0) * float64(2*len(suspects))); turn < len(suspects) {
		left := suspects[turn]
		check.moved = out.Winner == left
		q.offers[left].Excluded = true
		out = decide()
		q.offers[left].Excluded = false // it is still a fallback
		if check.moved {
			check.suspect = new(int32(left))
			return out, check
		}
	}
	if slices.Contains(suspects, out.Winner) {
		check.suspect = new(int32(out.Winner))
	}
	return out, check
}
