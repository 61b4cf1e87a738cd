package mech

import "math"

// A CUSUM test on errors measured in standard deviations. It notices a shift of three quarters of
// a deviation in about 45 samples.
const (
	cusumSlack    = 0.25
	cusumAlarm    = 22
	recoveryAlarm = 9   // a provider that fell gets few samples, and little is lost if this errs
	cusumClip     = 2.5 // so that a few outliers raise no alarm
)

// cusum notices when a provider stops behaving as predicted.
type cusum struct {
	up, down float64
	latest   int64 // the highest query number seen
	since    int64 // the first query after the latest change; 0 if there was none
	fellAt   int64 // likewise, of the latest change for the worse
}

// observe reports whether this sample's residual completes the evidence of a change.
func (w *cusum) observe(sample Sample, residual, variance float64) bool {
	w.latest = max(w.latest, sample.Query)
	if sample.Offline {
		return false // the order of a file is not the passing of time
	}
	z := max(-cusumClip, min(cusumClip, residual/math.Sqrt(variance+square(leastNoise))))
	if sample.Retract {
		w.up, w.down = max(0, w.up-max(0, z)), max(0, w.down-max(0, -z))
		return false
	}
	w.up, w.down = max(0, w.up+z-cusumSlack), max(0, w.down-z-cusumSlack)
	fallen := w.fellAt > 0 && w.fellAt == w.since
	switch {
	case w.down >= cusumAlarm:
		w.fellAt = w.latest + 1
	case w.up < cusumAlarm && (!fallen || w.up < recoveryAlarm):
		return false
	}
	w.up, w.down, w.since = 0, 0, w.latest+1
	return true
}
