package budget

import (
	"cmp"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Account is a pool's stored spend and reservations, plus the reservations not yet stored.
// It is safe for concurrent use, and its zero value is empty.
type Account struct {
	mu       sync.Mutex
	stored   *record.Pool
	unstored int64
	// The sum of the stored reservations, which holds for one second or until the next commit.
	reserved, reservedAt int64
	summed               bool
	// What a clock that has since been set back left in the future does not count for ever.
	earlyLapses              map[int64]int64 // by the stored second of a reservation: when it lapses instead
	carriedFrom, carriedInto int64           // the starts of two periods
}

// Balance is an account at one moment.
type Balance struct {
	Spent, Reserved, Remaining int64
	// CostWeight is how much pacing multiplies the weight of cost; 1 is not at all.
	CostWeight float64
}

// Fits reports whether there is room for a call that may cost worstUSD.
func (b Balance) Fits(worstUSD float64) bool {
	return money.ToNano(min(worstUSD, maxCapUSD)) <= b.Remaining
}

// Balance takes nil rules for a pool without a budget.
func (a *Account) Balance(rules *Rules, now time.Time) Balance {
	if rules == nil {
		return Balance{CostWeight: 1}
	}
	a.mu.Lock()
	b := a.balance(rules, now)
	a.mu.Unlock()
	b.CostWeight = rules.costWeight(b.Spent, now)
	return b
}

func (a *Account) balance(rules *Rules, now time.Time) Balance {
	if !a.summed || a.reservedAt != now.Unix() {
		a.reserved, a.reservedAt, a.summed = a.sumReservations(rules, now), now.Unix(), true
	}
	b := Balance{Spent: a.spent(rules.Period, now), Reserved: a.reserved + a.unstored}
	b.Remaining = max(0, rules.Cap-b.Spent-b.Reserved)
	return b
}

// sumReservations lets one that is due later than any made now last for one hold from now.
func (a *Account) sumReservations(rules *Rules, now time.Time) (sum int64) {
	_, latest := rules.Reservation(0, now)
	var early map[int64]int64
	for until, amount := range a.stored.GetReservations() {
		if until > latest && until != UntilSettled {
			record.AddEntry(&early, until, min(cmp.Or(a.earlyLapses[until], latest), latest))
			until = early[until]
		}
		if until > now.Unix() {
			sum += amount
		}
	}
	a.earlyLapses = early
	return sum
}

func (a *Account) spent(period routerdv1.Period, now time.Time) int64 {
	first, _ := Bounds(period, now)
	start, latest := first.UnixNano(), a.stored.GetSpend()[int32(period)]
	if find(latest, start) != nil {
		return spentIn(latest, start)
	}
	amount := carried(latest, start)
	if amount > 0 && a.carriedFrom != latest.Start {
		a.carriedFrom, a.carriedInto = latest.Start, start
	}
	if start > a.carriedInto {
		return 0
	}
	return amount
}

// Reserve sets an amount aside. It reports false, and does nothing, if the amount fitted the
// balance that the caller saw but a concurrent call has taken the room since.
func (a *Account) Reserve(rules *Rules, amount int64, seen Balance, now time.Time) bool {
	if rules == nil {
		return true
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if amount <= seen.Remaining && amount > a.balance(rules, now).Remaining {
		return false
	}
	a.unstored += amount
	return true
}

// Release takes back a reservation that will never be stored.
func (a *Account) Release(amount int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.unstored -= amount
}

// Update takes a newly committed record, which now includes an amount that was reserved here.
func (a *Account) Update(stored *record.Pool, included int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.stored, a.summed = stored, false
	a.unstored -= included
}

// Status returns nil for a pool without a budget.
func (a *Account) Status(rules *Rules, now time.Time) *routerdv1.BudgetStatus {
	if rules == nil {
		return nil
	}
	b := a.Balance(rules, now)
	_, end := Bounds(rules.Period, now)
	return &routerdv1.BudgetStatus{
		CapUsd: money.ToUSD(rules.Cap), Period: rules.Period, ResetTime: timestamppb.New(end), CostWeight: b.CostWeight,
		SpentUsd: money.ToUSD(b.Spent), ReservedUsd: money.ToUSD(b.Reserved), RemainingUsd: money.ToUSD(b.Remaining),
	}
}
