package machine

import (
	"cmp"
	"strings"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// LedgerKey names the totals of one provider in the period that starts at a time.
type LedgerKey struct {
	Start          int64 // Unix nanoseconds
	Pool, Provider string
	Trial          bool // the totals are of trials' calls
}

const trialSuffix = "\x00trial"

// Compare orders keys by time and pool, with the rows of trials after the others.
func (k LedgerKey) Compare(other LedgerKey) int {
	return cmp.Or(cmp.Compare(k.Start, other.Start), cmp.Compare(k.Pool, other.Pool), cmp.Compare(k.suffix(), other.suffix()), cmp.Compare(k.Provider, other.Provider))
}

func (k LedgerKey) suffix() string {
	if k.Trial {
		return trialSuffix
	}
	return ""
}

// Bytes returns the key as it is stored.
func (k LedgerKey) Bytes() []byte {
	return append(record.TimeKey(k.Start), k.Pool+"\x00"+k.Provider+k.suffix()...)
}

// ParseLedgerKey reads a key of the table state.Ledger.
func ParseLedgerKey(key []byte) LedgerKey {
	poolName, provider, _ := strings.Cut(string(key[8:]), "\x00")
	provider, trial := strings.CutSuffix(provider, trialSuffix)
	return LedgerKey{record.KeyTime(key), poolName, provider, trial}
}

// ledgerRow returns this transaction's own copy of the totals for the hour that holds the key's time.
func (t *Transaction) ledgerRow(key LedgerKey) *routerdv1.Totals {
	key.Start -= key.Start % int64(time.Hour)
	totals := t.ledger[key]
	if totals == nil {
		totals, _ = record.Get[routerdv1.Totals](t.tx, state.Ledger, key.Bytes())
		t.ledger[key] = totals
	}
	return totals
}

// Older rows are summed into their day's, and then into their month's, which are kept for good.
const (
	hoursKeptFor = 92 * 24 * time.Hour
	daysKeptFor  = 2 * 366 * 24 * time.Hour
)

func (t *Transaction) rollUpLedger() {
	clock := time.Unix(0, t.changes.Progress.Clock)
	hoursFrom, _ := budget.Bounds(routerdv1.Period_PERIOD_DAY, clock.Add(-hoursKeptFor))
	daysFrom, _ := budget.Bounds(routerdv1.Period_PERIOD_MONTH, clock.Add(-daysKeptFor))
	targets := map[LedgerKey]int64{}
	var keys []LedgerKey // in order, so that sums of rewards round alike on every replica
	t.tx.Scan(state.Ledger, nil, func(stored, _ []byte) bool {
		key, period := ParseLedgerKey(stored), routerdv1.Period_PERIOD_DAY
		if key.Start >= hoursFrom.UnixNano() {
			return false
		}
		if key.Start < daysFrom.UnixNano() {
			period = routerdv1.Period_PERIOD_MONTH
		}
		if start, _ := budget.Bounds(period, time.Unix(0, key.Start)); start.UnixNano() != key.Start {
			keys, targets[key] = append(keys, key), start.UnixNano()
		}
		return true
	})
	for _, key := range keys {
		target := key
		target.Start = targets[key]
		money.AddTotals(t.ledgerRow(target), t.ledgerRow(key), 1)
		t.tx.Delete(state.Ledger, key.Bytes())
		delete(t.ledger, key)
	}
}
