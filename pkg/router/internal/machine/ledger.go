package machine

import (
	"strings"
	"time"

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

func (k LedgerKey) bytes() []byte {
	key := append(record.TimeKey(k.Start), k.Pool+"\x00"+k.Provider...)
	if k.Trial {
		key = append(key, trialSuffix...)
	}
	return key
}

const trialSuffix = "\x00trial"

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
		totals, _ = record.Get[routerdv1.Totals](t.tx, state.Ledger, key.bytes())
		t.ledger[key] = totals
	}
	return totals
}
