package session

import (
	"testing"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func fill(table *Table, poolName string, n int, depth int32) {
	list := &record.PriceList{Pool: poolName, Providers: []*record.Listing{{Id: "p"}}}
	d := decision.Decision{Decision: &record.Decision{Turn: &record.Turn{Depth: depth}}, List: list}
	for i := range n {
		d.Session = uint64(depth)<<32 + uint64(i) + 1
		table.Record(d)
	}
}

func count(table *Table, poolName string, n int, depth int32) (known int) {
	for i := range n {
		if table.Find(poolName, uint64(depth)<<32+uint64(i)+1, &routerdv1.Traits{Pinned: true}, time.Time{}).Pin == record.Pin_PIN_HELD {
			known++
		}
	}
	return known
}

func TestEachPoolIsSureOfItsShare(t *testing.T) {
	const flood = maxEntries + 1000
	var table Table
	fill(&table, "quiet", 100, 0)
	fill(&table, "busy", 10, 1)
	fill(&table, "busy", flood, 0)
	if quiet, busy := count(&table, "quiet", 100, 0), count(&table, "busy", flood, 0); quiet != 100 || busy != maxEntries-100 {
		t.Errorf("the quiet pool kept %d, and the busy one %d", quiet, busy)
	}
	if kept := count(&table, "busy", 10, 1); kept != 10 {
		t.Errorf("requests that were never followed up left %d of 10 conversations", kept)
	}
	fill(&table, "quiet", maxEntries*2/3, 0)
	if kept := count(&table, "quiet", maxEntries, 0); kept != maxEntries/2 {
		t.Errorf("of two busy pools, one kept %d", kept)
	}
}
