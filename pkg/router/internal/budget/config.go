// Package budget caps and paces a pool's spend. Amounts are in nanodollars. It is told the time.
package budget

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/money"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxCapUSD = 1e9

// DefaultHold is how long a call may take to report its usage. It is the SDKs' time-out.
const DefaultHold = 10 * time.Minute

// Config caps a pool's spend in each calendar period, in UTC.
type Config struct {
	CapUSD float64        `yaml:"cap_usd"`
	Period string         `yaml:"period"` // hour, day or month
	AtCap  string         `yaml:"at_cap"` // cheapest or refuse
	Hold   *time.Duration `yaml:"hold"`   // how long a reservation waits for usage; 10 minutes
}

// Rules is a Config that has been checked.
type Rules struct {
	Cap    int64
	Period routerdv1.Period
	Refuse bool // at the cap, instead of serving the cheapest
	Hold   time.Duration
}

// NewRules returns nil for a pool without a budget.
func NewRules(c *Config) (*Rules, error) {
	if c == nil {
		return nil, nil
	}
	r := &Rules{Cap: money.ToNano(c.CapUSD), Period: periods[c.Period], Refuse: c.AtCap == "refuse", Hold: check.Or(c.Hold, DefaultHold)}
	return r, cmp.Or(
		check.Within("budget.cap_usd", c.CapUSD, 1e-9, maxCapUSD),
		check.OneOf("budget.period", c.Period, "hour", "day", "month"),
		check.OneOf("budget.at_cap", cmp.Or(c.AtCap, "cheapest"), "cheapest", "refuse"),
		check.Positive("budget.hold", r.Hold),
	)
}

func (r *Rules) String() string {
	if r == nil {
		return "none"
	}
	return fmt.Sprintf("$%v per %s", money.ToUSD(r.Cap), strings.ToLower(strings.TrimPrefix(r.Period.String(), "PERIOD_")))
}

// Reservation returns what to reserve for a call that may cost worstUSD, and the Unix second at
// which that lapses.
func (r *Rules) Reservation(worstUSD float64, now time.Time) (amount, until int64) {
	// Just over the cap fits as little as any more would, and keeps the sum of reservations in range.
	return min(money.ToNano(min(worstUSD, 2*maxCapUSD)), r.Cap+1), now.Add(r.Hold + time.Second - 1).Unix()
}

// Refusal is the error for a request that nobody can serve within the balance.
func (r *Rules) Refusal(poolName string, b Balance, now time.Time) error {
	_, end := Bounds(r.Period, now)
	return status.Errorf(codes.ResourceExhausted, "the budget of pool %q has $%.6g of $%.6g left, too little for this request; it resets at %s",
		poolName, money.ToUSD(b.Remaining), money.ToUSD(r.Cap), end.Format(time.RFC3339))
}
