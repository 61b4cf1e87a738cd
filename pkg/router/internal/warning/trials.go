package warning

const (
	// expectedTrials are due before their rewards are missed. By chance none is drawn in under 1% of pools.
	expectedTrials = 5
	// mostUntried allows for answers that are on their way, and for requests that cannot be repeated.
	mostUntried = 20
)

const trialsRemedy = "Check that the gateway submits the answers that routerd asks for, that the grader answers, and that trials.usd_per_day is not spent."

// checkTrials also finds trials that never start while other rewards arrive. Live requests explore
// nothing in a pool with trials, so it would never learn of another provider.
func (in inspection) checkTrials() {
	trials, untried := in.status.Trials, in.Signals.GetUntried()
	switch {
	case trials.GetError() != "":
		in.warn("trials_failing", "", "The latest trial went wrong: %s. "+
			"Check trials.url, its key, and that the gateway serves every provider and the judge.", trials.Error)
	case in.TrialShare > 0 && trials.GetPending() == 0 && untried >= mostUntried && !in.warned("no_rewards"):
		in.warn("no_trials", "", "None of the last %d answers that routerd asked for led to a trial, so it learns nothing of the providers that do not serve. %s", untried, trialsRemedy)
	}
}
