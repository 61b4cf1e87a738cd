package router

import (
	"cmp"
	"context"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ledgerKey names the totals of one provider in the period that starts at a time.
type ledgerKey struct {
	start          int64 // Unix nanoseconds
	pool, provider string
}

func (k ledgerKey) bytes() []byte { return append(timeKey(k.start), k.pool+"\x00"+k.provider...) }

func parseLedgerKey(key []byte) ledgerKey {
	pool, provider, _ := strings.Cut(string(key[8:]), "\x00")
	return ledgerKey{keyTime(key), pool, provider}
}

// ledgerEntry returns this change's own copy of the hourly totals that a decision belongs to.
func (c *change) ledgerEntry(d decision) *routerdv1.Totals {
	key := ledgerKey{d.Time - d.Time%int64(time.Hour), d.roster.Pool, d.server()}
	totals := c.ledger[key]
	if totals == nil {
		totals, _ = get[routerdv1.Totals](c.tx, state.Ledger, key.bytes())
		c.ledger[key] = totals
	}
	return totals
}

// ledgerQuery is what the two ledger requests have in common.
type ledgerQuery interface {
	GetPool() string
	GetProvider() string
	GetSince() *timestamppb.Timestamp
	GetUntil() *timestamppb.Timestamp
}

type ledgerFilter struct {
	pools        scope
	provider     string
	since, until int64 // Unix nanoseconds
}

func newLedgerFilter(ctx context.Context, q ledgerQuery) (f ledgerFilter, err error) {
	f = ledgerFilter{provider: q.GetProvider(), since: unixNanos(q.GetSince(), 0), until: unixNanos(q.GetUntil(), math.MaxInt64)}
	if f.until < f.since {
		return f, invalid("until: is before since")
	}
	f.pools, err = selection(ctx, q.GetPool())
	return f, err
}

func unixNanos(t *timestamppb.Timestamp, absent int64) int64 {
	if t == nil {
		return absent
	}
	return int64(t.AsTime().Sub(time.Unix(0, 0))) // Sub saturates, where UnixNano would overflow
}

func (f ledgerFilter) matches(pool, provider string) bool {
	return f.pools.allows(pool) && (f.provider == "" || f.provider == provider)
}

// GetLedger returns what is owed to each provider, by pool and period.
func (r *Router) GetLedger(ctx context.Context, req *routerdv1.GetLedgerRequest) (*routerdv1.GetLedgerResponse, error) {
	filter, err := newLedgerFilter(ctx, req)
	if err != nil {
		return nil, err
	}
	if routerdv1.Period_name[int32(req.GetPeriod())] == "" {
		return nil, invalid("period: %d is not known", req.GetPeriod())
	}
	var rows map[ledgerKey]*routerdv1.LedgerRow
	err = r.read(ctx, func(in reader) {
		in.tx.Scan(state.Ledger, timeKey(filter.since), func(stored, value []byte) bool {
			key, totals := parseLedgerKey(stored), decode[routerdv1.Totals](in.tx, value)
			if key.start >= filter.until {
				return false
			}
			if !filter.matches(key.pool, key.provider) || totals.Decisions == 0 {
				return true
			}
			var start *timestamppb.Timestamp
			if req.GetPeriod() != routerdv1.Period_PERIOD_UNSPECIFIED {
				first, _ := bounds(req.GetPeriod(), time.Unix(0, key.start))
				start = timestamppb.New(first)
			}
			key.start = unixNanos(start, 0)
			row := ensureEntry(&rows, key)
			row.Pool, row.Provider, row.Start = key.pool, key.provider, start
			addTotals(ensure(&row.Totals), totals, 1)
			return true
		})
	})
	if err != nil {
		return nil, err
	}
	response := &routerdv1.GetLedgerResponse{}
	for _, row := range rows {
		response.Rows = append(response.Rows, row)
	}
	slices.SortFunc(response.Rows, func(a, b *routerdv1.LedgerRow) int {
		return cmp.Or(cmp.Compare(a.Start.GetSeconds(), b.Start.GetSeconds()), cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Provider, b.Provider))
	})
	return response, nil
}

// ListLedgerLines returns a page of the decisions' entries, oldest first.
func (r *Router) ListLedgerLines(ctx context.Context, req *routerdv1.ListLedgerLinesRequest) (*routerdv1.ListLedgerLinesResponse, error) {
	filter, err := newLedgerFilter(ctx, req)
	if err != nil {
		return nil, err
	}
	size := int(cmp.Or(req.GetPageSize(), 1000))
	if err := within("page_size", float64(size), 1, maxBatch); err != nil {
		return nil, invalid("%v", err)
	}
	from := timeKey(filter.since)
	if token := req.GetPageToken(); token != "" {
		if from, err = hex.DecodeString(token); err != nil || len(from) != 8 {
			return nil, invalid("page_token: is not from an earlier page")
		}
	}
	page := &routerdv1.ListLedgerLinesResponse{}
	err = r.read(ctx, func(in reader) {
		scanned, last := 0, int64(0)
		in.tx.Scan(state.Decisions, from, func(id, value []byte) bool {
			if keyTime(id) >= filter.until {
				return false
			}
			// The token is a time, not an id: a bidder must not learn the ids of its rivals' decisions.
			if (len(page.Lines) >= size || scanned >= maxScanned) && keyTime(id) != last {
				page.NextPageToken = hex.EncodeToString(timeKey(keyTime(id)))
				return false
			}
			scanned, last = scanned+1, keyTime(id)
			if d := in.decode(value); d.server() != "" && filter.matches(d.roster.Pool, d.server()) {
				page.Lines = append(page.Lines, d.line())
			}
			return true
		})
	})
	return page, err
}
