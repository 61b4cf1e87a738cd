package cli

import (
	"fmt"
	"strings"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// leastRateShown is the failure rate that rounds to 1%.
const leastRateShown = 0.005

func healthWords(p *routerdv1.ProviderStatus, now time.Time) string {
	switch left := p.CooldownUntil.AsTime().Sub(now); {
	case p.CooldownUntil != nil && left > 0:
		return "cooling down for " + max(time.Second, left.Round(time.Second)).String()
	case p.CooldownUntil != nil:
		return "awaiting a probe"
	case p.FailureRate >= leastRateShown:
		return fmt.Sprintf("fails %.0f%% of calls", 100*p.FailureRate)
	default:
		return "ok"
	}
}

// failureWords gives a provider's failures and their kinds, as in "3 (2 error, 1 timeout)".
func failureWords(p *routerdv1.ProviderStatus) string {
	var kinds []string
	for _, count := range p.FailuresByOutcome {
		kinds = append(kinds, fmt.Sprint(count.Calls, " ", enumWords("OUTCOME_", count.Outcome)))
	}
	if len(kinds) == 0 {
		return fmt.Sprint(p.Failures)
	}
	return fmt.Sprintf("%d (%s)", p.Failures, strings.Join(kinds, ", "))
}

func latencyWords(l *routerdv1.Latency) string {
	if l.GetSeconds() == 0 {
		return absent
	}
	return fmt.Sprintf("%.2fs", l.Seconds)
}

// penaltyWords says what a candidate's failures and speed took off its score, or "" if too little to show.
func penaltyWords(c *routerdv1.Candidate) string {
	if c.Penalty < 0.0005 {
		return ""
	}
	var causes []string
	if c.FailureRate > 0 {
		causes = append(causes, fmt.Sprintf("failing %.1f%% of calls", 100*c.FailureRate))
	}
	if c.ExpectedSeconds > 0 {
		causes = append(causes, fmt.Sprintf("taking %.2fs", c.ExpectedSeconds))
	}
	if len(causes) == 0 {
		causes = append(causes, "waiting")
	}
	return fmt.Sprintf("lost %.3f for %s", c.Penalty, strings.Join(causes, " and "))
}
