package mech

import "math"

// A CUSUM test on errors measured in standard deviations. It notices a shift of three quarters of
// a deviation in about 30 lessons.
var (
	watchSlack = knob("slack", 0.25)
	watchAlarm = knob("alarm", 16)
	watchClip  = 2.5 // so that a few outliers raise no alarm
)

// watch notices when a provider stops behaving as predicted.
type watch struct {
	Up, Down float64
	Latest   int64 // the highest query number seen
	Since    int64 // the first query after the latest change; 0 if there was none
	Fell     bool  // the latest change was for the worse
}

// see reports whether this lesson's surprise completes the evidence of a change.
func (w *watch) see(lesson Lesson, surprise, variance float64) bool {
	w.Latest = max(w.Latest, lesson.Query)
	if lesson.Offline {
		return false // the order of a file is not the passing of time
	}
	z := max(-watchClip, min(watchClip, surprise/math.Sqrt(variance+leastNoise*leastNoise)))
	w.Up = max(0, w.Up+z-watchSlack)
	w.Down = max(0, w.Down-z-watchSlack)
	if max(w.Up, w.Down) < watchAlarm {
		return false
	}
	*w = watch{Latest: w.Latest, Since: w.Latest + 1, Fell: w.Down > w.Up}
	return true
}
