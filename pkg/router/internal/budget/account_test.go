package budget

import (
	"testing"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const day = 24 * time.Hour

var (
	noon  = time.Date(2026, 3, 10, 12, 0, 0, 0, time.UTC)
	daily = &Rules{Cap: 1000, Period: pb.Period_PERIOD_DAY, Hold: DefaultHold}
)

// books is an account with its record, as the state machine keeps it.
type books struct {
	Account
	record record.Pool
}

func (b *books) spend(at time.Time, amount int64) {
	Enter(&b.record, at)
	AddSpend(&b.record, at, amount)
	b.Update(&b.record, 0)
}

func (b *books) expect(t *testing.T, at time.Time, want int64) {
	t.Helper()
	if got := b.Balance(daily, at).Spent; got != want {
		t.Errorf("spent on %s: got %d, want %d", at.Format(time.DateOnly), got, want)
	}
}

func TestWhatIsSpentWhileTheClockIsWrongCountsOnceItIsRight(t *testing.T) {
	for _, step := range []time.Duration{day, 400 * day, -day, -400 * day} {
		b := &books{}
		b.spend(noon, 600)
		b.spend(noon.Add(step), 100)
		b.expect(t, noon, 700)
		b.spend(noon, 200)
		b.expect(t, noon, 900)
		b.expect(t, noon.Add(2*day), 0)
		b.spend(noon.Add(2*day), 5)
		b.expect(t, noon.Add(2*day), 5)
	}
}

func TestAClockThatIsSetBackBringsNoFreshBudget(t *testing.T) {
	b := &books{}
	b.spend(noon.Add(400*day), 600)
	b.expect(t, noon, 600)
	b.spend(noon, 100)
	b.expect(t, noon, 700)
	b.expect(t, noon.Add(day), 0)
}

func TestACapReachedInTheFutureDoesNotRefuseForEver(t *testing.T) {
	b := &books{}
	b.spend(noon.Add(400*day), 1000)
	b.expect(t, noon, 1000)
	b.expect(t, noon.Add(day), 0)
}

func TestLateUsageCountsInItsOwnPeriod(t *testing.T) {
	b := &books{}
	for n := range 10 {
		b.spend(noon.Add(time.Duration(n)*day), 1)
	}
	AddSpend(&b.record, noon, 500)
	AddSpend(&b.record, noon.Add(8*day), 500)
	b.expect(t, noon.Add(9*day), 1)
}

func TestAReservationLapsesAfterOneHoldWhateverTheClockSaid(t *testing.T) {
	b := &books{}
	for _, at := range []time.Time{noon, noon.Add(400 * day)} {
		amount, until := daily.Reservation(100e-9, at)
		AddReservation(&b.record, amount, until)
		Prune(&b.record, at)
	}
	AddReservation(&b.record, 7, UntilSettled)
	b.Update(&b.record, 0)
	for _, c := range []struct {
		after time.Duration
		want  int64
	}{{0, 207}, {DefaultHold - time.Second, 207}, {DefaultHold, 7}} {
		if got := b.Balance(daily, noon.Add(c.after)).Reserved; got != c.want {
			t.Errorf("reserved after %v: got %d, want %d", c.after, got, c.want)
		}
	}
}

func TestTwoCallsCannotTakeTheSameRoom(t *testing.T) {
	var a Account
	seen := a.Balance(daily, noon)
	if first, second := a.Reserve(daily, 600, seen, noon), a.Reserve(daily, 600, seen, noon); !first || second {
		t.Errorf("the first reserved: %v, the second: %v", first, second)
	}
}

func TestSpendingAheadOfScheduleRaisesTheWeightOfCost(t *testing.T) {
	if behind, ahead := daily.costWeight(400, noon), daily.costWeight(510, noon); behind != 1 || ahead < 2 || ahead > 4 {
		t.Errorf("at noon, the weight is %v with 40%% spent and %v with 51%%", behind, ahead)
	}
}
