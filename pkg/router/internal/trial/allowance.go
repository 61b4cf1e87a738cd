package trial

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	day = 24 * time.Hour
	// headStart is how far spending may run ahead of the clock, or a day would begin with nothing.
	headStart = 2 * time.Hour
	// keptDays lets a clock be stepped, or replicas differ at midnight, without a day starting afresh.
	keptDays = 4
)

// ErrNoRoom is a trial that the day's allowance cannot take now.
var ErrNoRoom = errors.New("usd_per_day has no room for it yet")

func dayStart(at int64) int64 { return at - at%int64(day) }

func findDay(trials *record.Trials, at int64) *record.TrialDay {
	for _, d := range trials.GetDays() {
		if d.Start == dayStart(at) {
			return d
		}
	}
	return nil
}

// fits holds spending to the daily limit at the worst, and to an even pace through the UTC day.
func fits(trials *record.Trials, at, reserve, daily int64) bool {
	today := findDay(trials, at)
	elapsed := float64(at-dayStart(at)+int64(headStart)) / float64(day)
	return float64(today.GetSpentNanousd()) <= elapsed*float64(daily) && reserve <= daily-today.GetSpentNanousd()-today.GetReservedNanousd()
}

// HasRoom reports whether a trial that starts now could be paid for, if it is small enough.
func (r *Rules) HasRoom(trials *record.Trials, now time.Time) bool {
	return fits(trials, now.UnixNano(), min(1, r.Daily), r.Daily)
}

// Reserve takes a trial's worst cost from its day.
func Reserve(trials *record.Trials, start *record.TrialStart) error {
	if start.ReservedNanousd > start.DailyNanousd {
		return fmt.Errorf("it could cost $%.4g, which is more than usd_per_day", money.ToUSD(start.ReservedNanousd))
	}
	if !fits(trials, start.Time, start.ReservedNanousd, start.DailyNanousd) {
		return ErrNoRoom
	}
	today := findDay(trials, start.Time)
	if today == nil {
		today = &record.TrialDay{Start: dayStart(start.Time)}
	}
	today.ReservedNanousd += start.ReservedNanousd
	trials.Days = append(slices.DeleteFunc(trials.Days, func(d *record.TrialDay) bool { return d == today }), today)
	trials.Days = trials.Days[max(0, len(trials.Days)-keptDays):]
	return nil
}

// settle replaces a trial's reservation with what its calls cost. A call whose cost is unknown
// keeps its part of the reservation, and is not counted as spent over all time.
func settle(trials *record.Trials, result *record.TrialResult) {
	var charged int64
	for _, call := range result.Calls {
		charged += call.Nanousd
		if call.Usage != nil {
			trials.SpentNanousd += call.Nanousd
		}
	}
	if today := findDay(trials, result.Start.Time); today != nil {
		today.ReservedNanousd -= result.Start.ReservedNanousd
		today.SpentNanousd += charged
	}
}
