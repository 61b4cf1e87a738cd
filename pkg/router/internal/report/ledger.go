package report

import (
	"cmp"
	"encoding/hex"
	"maps"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ledgerQuery is what the two ledger requests have in common.
type ledgerQuery interface {
	GetPool() string
	GetProvider() string
	GetSince() *timestamppb.Timestamp
	GetUntil() *timestamppb.Timestamp
}

type ledgerFilter struct {
	pools        request.Scope
	provider     string
	since, until int64 // Unix nanoseconds
}

func newLedgerFilter(scope request.Scope, q ledgerQuery) (f ledgerFilter, err error) {
	f = ledgerFilter{provider: q.GetProvider(), since: unixNanos(q.GetSince(), 0), until: unixNanos(q.GetUntil(), math.MaxInt64)}
	if f.until < f.since {
		return f, request.Invalid("until: is before since")
	}
	f.pools, err = scope.Select(q.GetPool())
	return f, err
}

func unixNanos(t *timestamppb.Timestamp, absent int64) int64 {
	if t == nil {
		return absent
	}
	return int64(t.AsTime().Sub(time.Unix(0, 0))) // Sub saturates, where UnixNano would overflow
}

func (f ledgerFilter) matches(poolName, provider string) bool {
	return f.pools.Allows(poolName) && (f.provider == "" || f.provider == provider)
}

// Ledger returns what is owed to each provider, by pool and period.
func Ledger(tx *state.Tx, scope request.Scope, req *routerdv1.GetLedgerRequest) (*routerdv1.GetLedgerResponse, error) {
	filter, err := newLedgerFilter(scope, req)
	if err != nil {
		return nil, err
	}
	if routerdv1.Period_name[int32(req.GetPeriod())] == "" {
		return nil, request.Invalid("period: %d is not known", req.GetPeriod())
	}
	var rows map[machine.LedgerKey]*routerdv1.LedgerRow
	tx.Scan(state.Ledger, record.TimeKey(filter.since), func(stored, value []byte) bool {
		key, totals := machine.ParseLedgerKey(stored), record.Decode[routerdv1.Totals](tx, value)
		if key.Start >= filter.until {
			return false
		}
		if !filter.matches(key.Pool, key.Provider) || totals.Decisions == 0 {
			return true
		}
		var start *timestamppb.Timestamp
		if req.GetPeriod() != routerdv1.Period_PERIOD_UNSPECIFIED {
			first, _ := budget.Bounds(req.GetPeriod(), time.Unix(0, key.Start))
			start = timestamppb.New(first)
		}
		key.Start = unixNanos(start, 0)
		row := record.EnsureEntry(&rows, key)
		row.Pool, row.Provider, row.Start, row.Trial = key.Pool, key.Provider, start, key.Trial
		money.AddTotals(record.Ensure(&row.Totals), totals, 1)
		return true
	})
	return &routerdv1.GetLedgerResponse{Rows: slices.SortedFunc(maps.Values(rows), func(a, b *routerdv1.LedgerRow) int {
		return cmp.Or(cmp.Compare(a.Start.GetSeconds(), b.Start.GetSeconds()), cmp.Compare(a.Pool, b.Pool), compareTrial(a, b), cmp.Compare(a.Provider, b.Provider))
	})}, nil
}

// LedgerLines returns a page of the decisions' entries, oldest first.
func LedgerLines(tx *state.Tx, scope request.Scope, req *routerdv1.ListLedgerLinesRequest) (*routerdv1.ListLedgerLinesResponse, error) {
	filter, err := newLedgerFilter(scope, req)
	if err != nil {
		return nil, err
	}
	size := int(cmp.Or(req.GetPageSize(), 1000))
	if err := check.Within("page_size", float64(size), 1, request.MaxBatch); err != nil {
		return nil, request.Invalid("%v", err)
	}
	from := record.TimeKey(filter.since)
	if token := req.GetPageToken(); token != "" {
		if from, err = hex.DecodeString(token); err != nil || len(from) != 8 {
			return nil, request.Invalid("page_token: is not from an earlier page")
		}
	}
	page, reader := &routerdv1.ListLedgerLinesResponse{}, decision.NewReader(tx)
	scanned, last := 0, int64(0)
	tx.Scan(state.Decisions, from, func(id, value []byte) bool {
		at := record.KeyTime(id)
		if at >= filter.until {
			return false
		}
		// The token is a time, not an id: a bidder must not learn the ids of its rivals' decisions.
		if (len(page.Lines) >= size || scanned >= maxScanned) && at != last {
			page.NextPageToken = hex.EncodeToString(record.TimeKey(at))
			return false
		}
		scanned, last = scanned+1, at
		d := reader.Decode(value)
		if d.Server() != "" && filter.matches(d.List.Pool, d.Server()) {
			page.Lines = append(page.Lines, d.Line())
		}
		for _, call := range d.Grading.GetCalls() {
			if filter.matches(d.List.Pool, call.Provider) {
				page.Lines = append(page.Lines, trialLine(d, call))
			}
		}
		return true
	})
	return page, nil
}
