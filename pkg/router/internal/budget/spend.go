package budget

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// A clock can be wrong for a while, in either direction, and money spent meanwhile is filed under a
// period that is not the present one. So a few periods are kept, each knows which one the clock was
// in before it, and whatever was spent on such an excursion counts once the clock is back.

// earlierPeriods is how many are kept of each length, besides the latest.
const earlierPeriods = 3

// Enter makes the periods that hold a decision's time the latest ones. All three lengths are kept,
// so that a budget set in mid-period knows what was spent before it.
func Enter(stored *record.Pool, decided time.Time) {
	for _, period := range periods {
		start, _ := Bounds(period, decided)
		enter(record.EnsureEntry(&stored.Spend, int32(period)), start.UnixNano())
	}
}

func enter(latest *record.Spend, start int64) {
	if latest.Start == start {
		return
	}
	next := &record.Spend{Start: start, Follows: latest.Start, Carried: carried(latest, start)}
	var earlier []*record.Spend
	if latest.Start != 0 {
		earlier = append(earlier, &record.Spend{Start: latest.Start, Nanousd: latest.Nanousd, Follows: latest.Follows, Carried: latest.Carried})
	}
	for _, spend := range latest.Earlier {
		if spend.Start == start {
			next = spend
		} else if len(earlier) < earlierPeriods {
			earlier = append(earlier, spend)
		}
	}
	latest.Start, latest.Nanousd, latest.Follows, latest.Carried, latest.Earlier = next.Start, next.Nanousd, next.Follows, next.Carried, earlier
}

// carried returns what counts in a new period because the clock has gone back to it.
func carried(latest *record.Spend, start int64) int64 {
	if latest.GetStart() > start && (latest.Follows == 0 || latest.Follows > start) {
		return latest.Nanousd + latest.Carried
	}
	return 0
}

// find returns nil if the period is not kept.
func find(latest *record.Spend, start int64) *record.Spend {
	if latest.GetStart() == start {
		return latest
	}
	for _, spend := range latest.GetEarlier() {
		if spend.Start == start {
			return spend
		}
	}
	return nil
}

// AddSpend counts a payment in each period that its decision fell in, unless that is long past.
func AddSpend(stored *record.Pool, decided time.Time, amount int64) {
	for _, period := range periods {
		start, _ := Bounds(period, decided)
		latest := record.EnsureEntry(&stored.Spend, int32(period))
		if start.UnixNano() > latest.Start && find(latest, start.UnixNano()) == nil {
			enter(latest, start.UnixNano())
		}
		if spend := find(latest, start.UnixNano()); spend != nil {
			spend.Nanousd += amount
		}
	}
}

// spentIn returns what was spent in a period that has been entered, or on an excursion from it.
func spentIn(latest *record.Spend, start int64) (total int64) {
	add := func(spend *record.Spend) {
		if spend.GetStart() == start {
			total += spend.Nanousd + spend.Carried
		} else if spend.GetFollows() == start {
			total += spend.Nanousd
		}
	}
	add(latest)
	for _, spend := range latest.GetEarlier() {
		add(spend)
	}
	return total
}

// UntilSettled is the time of a reservation that never lapses.
const UntilSettled = math.MaxInt64

// AddReservation stores an amount that lapses at a Unix second. A negative one releases it.
func AddReservation(stored *record.Pool, amount, until int64) {
	if amount != 0 {
		record.AddEntry(&stored.Reservations, until, amount)
	}
}

// keptLapsed is how many lapsed reservations stay stored, in case it is the clock that is wrong.
const keptLapsed = 128

// Prune removes the reservations that were released, and those that lapsed longest ago.
func Prune(stored *record.Pool, now time.Time) {
	maps.DeleteFunc(stored.Reservations, func(_, amount int64) bool { return amount <= 0 })
	if len(stored.Reservations) <= keptLapsed {
		return
	}
	times := slices.Sorted(maps.Keys(stored.Reservations))
	lapsed, _ := slices.BinarySearch(times, now.Unix()+1)
	for _, until := range times[:max(0, lapsed-keptLapsed)] {
		delete(stored.Reservations, until)
	}
}
