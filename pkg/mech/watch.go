package mech

import "math"

// A CUSUM test on errors measured in standard deviations. It notices a shift of three quarters of
// a deviation in about 45 lessons.
const (
	watchSlack    = 0.25
	watchAlarm    = 22
	recoveryAlarm = 9   // a provider that fell gets few lessons, and little is lost if this errs
	watchClip     = 2.5 // so that a few outliers raise no alarm
)

// watch notices when a provider stops behaving as predicted.
type watch struct {
	Up, Down float64
	Latest   int64 // the highest query number seen
	Since    int64 // the first query after the latest change; 0 if there was none
	FellAt   int64 // likewise, of the latest change for the worse
}

// see reports whether this lesson's surprise completes the evidence of a change.
func (w *watch) see(lesson Lesson, surprise, variance float64) bool {
	w.Latest = max(w.Latest, lesson.Query)
	if lesson.Offline {
		return false // the order of a file is not the passing of time
	}
	z := max(-watchClip, min(watchClip, surprise/math.Sqrt(variance+square(leastNoise))))
	if lesson.Retract {
		w.Up, w.Down = max(0, w.Up-max(0, z)), max(0, w.Down-max(0, -z))
		return false
	}
	w.Up, w.Down = max(0, w.Up+z-watchSlack), max(0, w.Down-z-watchSlack)
	fallen := w.FellAt > 0 && w.FellAt == w.Since
	switch {
	case w.Down >= watchAlarm:
		w.FellAt = w.Latest + 1
	case w.Up < watchAlarm && (!fallen || w.Up < recoveryAlarm):
		return false
	}
	w.Up, w.Down, w.Since = 0, 0, w.Latest+1
	return true
}
