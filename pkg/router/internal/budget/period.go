package budget

import (
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

var periods = map[string]routerdv1.Period{
	"hour":  routerdv1.Period_PERIOD_HOUR,
	"day":   routerdv1.Period_PERIOD_DAY,
	"month": routerdv1.Period_PERIOD_MONTH,
}

// Bounds returns the calendar period, in UTC, that holds t.
func Bounds(period routerdv1.Period, t time.Time) (start, end time.Time) {
	t = t.UTC()
	length := time.Hour
	switch period {
	case routerdv1.Period_PERIOD_MONTH:
		start = time.Date(t.Year(), t.Month(), 1, 0, 0, 0, 0, time.UTC)
		return start, start.AddDate(0, 1, 0)
	case routerdv1.Period_PERIOD_DAY:
		length = 24 * time.Hour
	}
	start = t.Truncate(length)
	return start, start.Add(length)
}
