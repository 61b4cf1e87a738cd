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
}

func (k LedgerKey) bytes() []byte {
	return append(record.TimeKey(k.Start), k.Pool+"\x00"+k.Provider...)
}

// ParseLedgerKey reads a key of the table state.Ledger.
func ParseLedgerKey(key []byte) LedgerKey {
	poolName, provider, _ := strings.Cut(string(key[8:]), "\x00")
	return LedgerKey{record.KeyTime(key), poolName, provider}
}

// ledgerRow returns this transaction's own copy of a provider's totals for the hour that holds a time.
func (t *Transaction) ledgerRow(at int64, poolName, provider string) *routerdv1.Totals {
	key := LedgerKey{at - at%int64(time.Hour), poolName, provider}
	totals := t.ledger[key]
	if totals == nil {
		totals, _ = record.Get[routerdv1.Totals](t.tx, state.Ledger, key.bytes())
		t.ledger[key] = totals
	}
	return totals
}
