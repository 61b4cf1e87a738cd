// Package passrate learns how often each provider's answers pass the checks.
//
// A check says that an answer is usable, not that it is good, so it is never learned as a reward.
// The expected reward is a product: the chance of a pass, from here, times the worth of an answer
// that passes, from the model. Each factor is learned from a fair sample of its own, however many
// more answers are checked than graded.
package passrate

import "github.com/routerd/routerd/pkg/router/internal/record"

const (
	// priorPasses is the credit that a provider starts with, so that one failure costs it little.
	priorPasses = 10
	// window is about how many of a provider's own answers count. One that breaks loses a tenth of
	// its rate within 20 answers.
	window = 200
	// fade is what remains of every count after one more answer of anyone's: half after 1,000.
	// A provider that lost its traffic is thereby tried again, and found out again in a few answers.
	fade = 0.9993
	// negligible counts are removed, and with them providers that have left the pool.
	negligible = 0.001
)

// Add counts one checked answer. Between trials the other providers' counts stay as they are:
// there it is for trials to try a provider again, and not for users.
func Add(trials *record.Trials, kind record.AnswerKind, provider string, passed, betweenTrials bool) {
	rates := record.EnsureEntry(&trials.PassRates, int32(kind))
	for id, rate := range rates.Providers {
		kept := fade
		if id == provider {
			kept *= 1 - 1.0/window
		} else if betweenTrials {
			continue
		}
		if rate.Answers, rate.Failures = rate.Answers*kept, rate.Failures*kept; rate.Answers < negligible {
			delete(rates.Providers, id)
		}
	}
	own := record.EnsureEntry(&rates.Providers, provider)
	own.Answers++
	if !passed {
		own.Failures++
	}
}

// Of returns the chance that a provider's next answer of a kind passes.
func Of(trials *record.Trials, kind record.AnswerKind, provider string) float64 {
	rate := trials.GetPassRates()[int32(kind)].GetProviders()[provider]
	return 1 - rate.GetFailures()/(rate.GetAnswers()+priorPasses)
}
