package router

import (
	"cmp"
	"math"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxCapUSD = 1e9

var periods = map[string]routerdv1.Period{
	"hour":  routerdv1.Period_PERIOD_HOUR,
	"day":   routerdv1.Period_PERIOD_DAY,
	"month": routerdv1.Period_PERIOD_MONTH,
}

// bounds returns the calendar period, in UTC, that holds t.
func bounds(period routerdv1.Period, t time.Time) (start, end time.Time) {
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

// budget is a BudgetConfig that has been checked. Amounts are in billionths of a dollar.
type budget struct {
	limit  int64
	period routerdv1.Period
	refuse bool
	hold   time.Duration
}

func (c *BudgetConfig) compile() (*budget, error) {
	if c == nil {
		return nil, nil
	}
	b := &budget{limit: toNano(c.CapUSD), period: periods[c.Period], refuse: c.AtCap == "refuse", hold: or(c.Hold, 10*time.Minute)}
	return b, cmp.Or(
		within("budget.cap_usd", c.CapUSD, 1e-9, maxCapUSD),
		oneOf("budget.period", c.Period, "hour", "day", "month"),
		oneOf("budget.at_cap", cmp.Or(c.AtCap, "cheapest"), "cheapest", "refuse"),
		positive("budget.hold", b.hold),
	)
}

func (b *budget) spent(stored *record.Pool, now time.Time) int64 {
	start, _ := bounds(b.period, now)
	if spend := stored.GetSpend()[int32(b.period)]; spend.GetStart() >= start.UnixNano() {
		return spend.GetNanousd()
	}
	return 0
}

func (b *budget) remaining(live *livePool, now time.Time) int64 {
	return max(0, b.limit-b.spent(live.stored, now)-live.reserved(now))
}

// costWeight paces spend. It is 1 while the share of the budget that is left is at least the share
// of the period that is left, and rises steeply as spend gets ahead. Having no memory, it survives
// restarts and is the same on every replica.
func (b *budget) costWeight(stored *record.Pool, now time.Time) float64 {
	const (
		aim       = 0.995 // of the cap, leaving room for answers that run longer than predicted
		steepness = 40    // 2% ahead doubles the weight
		maxWeight = 1000
	)
	start, end := bounds(b.period, now)
	timeLeft := end.Sub(now).Seconds() / end.Sub(start).Seconds()
	moneyLeft := 1 - float64(b.spent(stored, now))/(aim*float64(b.limit))
	if moneyLeft <= 0 {
		return maxWeight
	}
	return min(math.Pow(max(1, timeLeft/moneyLeft), steepness), maxWeight)
}

func (b *budget) refusal(pool string, remaining int64, now time.Time) error {
	_, end := bounds(b.period, now)
	return status.Errorf(codes.ResourceExhausted, "the budget of pool %q has $%.6g of $%.6g left, too little for this request; it resets at %s",
		pool, toUSD(remaining), toUSD(b.limit), end.Format(time.RFC3339))
}

func (b *budget) status(live *livePool, now time.Time) *routerdv1.BudgetStatus {
	_, end := bounds(b.period, now)
	return &routerdv1.BudgetStatus{
		CapUsd: toUSD(b.limit), Period: b.period, ResetTime: timestamppb.New(end),
		SpentUsd: toUSD(b.spent(live.stored, now)), ReservedUsd: toUSD(live.reserved(now)),
		RemainingUsd: toUSD(b.remaining(live, now)), CostWeight: b.costWeight(live.stored, now),
	}
}

// holdSum caches the sum of a pool's stored reservations for one second.
type holdSum struct {
	of      *record.Pool
	second  int64
	nanoUSD int64
}

func (l *livePool) reserved(now time.Time) int64 {
	if l.holds.of != l.stored || l.holds.second != now.Unix() {
		l.holds = holdSum{of: l.stored, second: now.Unix()}
		for until, amount := range l.stored.GetHolds() {
			if until > now.Unix() {
				l.holds.nanoUSD += amount
			}
		}
	}
	return l.holds.nanoUSD + l.held
}

// addSpend counts a payment in each period that its decision fell in, unless a later one has begun.
// All three are kept, so that a budget set in mid-period knows what was spent before it.
func addSpend(pool *record.Pool, decided time.Time, nanoUSD int64) {
	for _, period := range periods {
		start, _ := bounds(period, decided)
		spend := ensureEntry(&pool.Spend, int32(period))
		if start.UnixNano() > spend.Start {
			spend.Start, spend.Nanousd = start.UnixNano(), 0
		}
		if start.UnixNano() == spend.Start {
			spend.Nanousd += nanoUSD
		}
	}
}
