package budget

import (
	"maps"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// AddSpend counts a payment in each period that its decision fell in, unless a later one has begun.
// All three are kept, so that a budget set in mid-period knows what was spent before it.
func AddSpend(stored *record.Pool, decided time.Time, amount int64) {
	for _, period := range periods {
		start, _ := Bounds(period, decided)
		spend := record.EnsureEntry(&stored.Spend, int32(period))
		if start.UnixNano() > spend.Start {
			spend.Start, spend.Nanousd = start.UnixNano(), 0
		}
		if start.UnixNano() == spend.Start {
			spend.Nanousd += amount
		}
	}
}

func spent(stored *record.Pool, period routerdv1.Period, now time.Time) int64 {
	start, _ := Bounds(period, now)
	if spend := stored.GetSpend()[int32(period)]; spend.GetStart() >= start.UnixNano() {
		return spend.GetNanousd()
	}
	return 0
}

// AddReservation stores an amount that lapses at a Unix second. A negative one releases it.
func AddReservation(stored *record.Pool, amount, until int64, now time.Time) {
	if until > now.Unix() {
		record.AddEntry(&stored.Reservations, until, amount)
	}
}

// Prune removes the reservations that have lapsed or were released.
func Prune(stored *record.Pool, now time.Time) {
	maps.DeleteFunc(stored.Reservations, func(until, amount int64) bool { return until <= now.Unix() || amount <= 0 })
}
