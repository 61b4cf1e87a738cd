package report

import (
	"cmp"
	"encoding/hex"
	"maps"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"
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

// maxScanned bounds the decisions that one page of lines looks through.
const maxScanned = 50_000

var errPageToken = request.Invalid("page_token: is not from an earlier page")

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
	if err := check.Within("page_size", float64(req.GetPageSize()), 0, request.MaxBatch); err != nil {
		return nil, request.Invalid("%v", err)
	}
	first := machine.LedgerKey{}
	if token := req.GetPageToken(); token != "" {
		key, err := hex.DecodeString(token)
		if err != nil || len(key) < len(record.TimeKey(0)) {
			return nil, errPageToken
		}
		first = machine.ParseLedgerKey(key)
	}
	size := int(cmp.Or(req.GetPageSize(), math.MaxInt32))
	rows := sumRows(tx, filter, req.GetPeriod(), first, size)
	page := &routerdv1.GetLedgerResponse{}
	for _, key := range slices.SortedFunc(maps.Keys(rows), machine.LedgerKey.Compare) {
		if len(page.Rows) == size {
			page.NextPageToken = hex.EncodeToString(key.Bytes())
			break
		}
		row := &routerdv1.LedgerRow{Pool: key.Pool, Provider: key.Provider, Trial: key.Trial, Totals: rows[key]}
		if req.GetPeriod() != routerdv1.Period_PERIOD_UNSPECIFIED {
			row.Start = timestamppb.New(time.Unix(0, key.Start))
		}
		page.Rows = append(page.Rows, row)
	}
	return page, nil
}

// sumRows sums the stored rows by period, from the first row wanted until it has more than size whole ones.
func sumRows(tx *state.Tx, filter ledgerFilter, period routerdv1.Period, first machine.LedgerKey, size int) (rows map[machine.LedgerKey]*routerdv1.Totals) {
	var latest int64
	tx.Scan(state.Ledger, record.TimeKey(max(filter.since, first.Start)), func(stored, value []byte) bool {
		key := machine.ParseLedgerKey(stored)
		if key.Start >= filter.until {
			return false
		}
		start, _ := budget.Bounds(period, time.Unix(0, key.Start))
		if key.Start = start.UnixNano(); period == routerdv1.Period_PERIOD_UNSPECIFIED {
			key.Start = 0
		}
		if len(rows) > size && key.Start > latest {
			return false
		}
		if filter.matches(key.Pool, key.Provider) && key.Compare(first) >= 0 {
			if totals := record.Decode[routerdv1.Totals](tx, value); !isEmpty(totals) {
				money.AddTotals(record.EnsureEntry(&rows, key), totals, 1)
				latest = key.Start
			}
		}
		return true
	})
	return rows
}

// isEmpty reports whether all that a row held has moved to another, as when a fallback served.
func isEmpty(totals *routerdv1.Totals) bool {
	return totals.Decisions == 0 && totals.InputTokens+totals.OutputTokens == 0 && proto.Size(totals.Money) == 0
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
			return nil, errPageToken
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
		for _, line := range append(d.Lines(), trialLines(d)...) {
			if filter.matches(line.Pool, line.Provider) {
				page.Lines = append(page.Lines, line)
			}
		}
		return true
	})
	return page, nil
}
