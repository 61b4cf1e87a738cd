package cli

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestLedgerKeepsUnsettledApartFromZero(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	paid, open, failed := o.decide("small"), o.decide("large"), o.decide("small")
	o.ok("feedback", paid, "--input-tokens", "1", "--output-tokens", "1000001")
	o.ok("feedback", failed, "--outcome", "rejected")

	wantWords(t, o.ok("ledger"), "default large 1 1 0 - - unsettled", "default small 2 0 1 1 1000001 0.600000750", "Total 3 1 1")
	wantWords(t, o.ok("ledger", "--csv"), ",default,large,1,0,1,0,,,,,,, ", ",default,small,2,1,0,1,1,0,1000001,0.600000750,0.600000750,0.000000000,0.000000000")
	wantWords(t, o.ok("ledger", "--lines", "--csv"), paid+",default,small,settled,1,", open+",default,large,unsettled,,", failed+",default,small,failed,,")
	wantWords(t, o.ok("ledger", "--lines"), open+" default large unsettled - - - - - - -")
	wantWords(t, o.ok("ledger", "--until", "2001-01"), "No decisions match")
	wantWords(t, o.fails("ledger", "--since", "2026-01-01T09:30:00Z"), "whole hour")
	wantWords(t, o.fails("ledger", "--period", "week"), "hour, day or month")

	lines := new(routerdv1.ListLedgerLinesResponse)
	if o.decode(lines, "ledger", "--lines", "--provider", "small"); len(lines.Lines) != 2 {
		t.Fatalf("got %v", lines)
	}
	wantWords(t, o.ok("ledger", "--period", "day"), lines.Lines[0].Time.AsTime().Format(time.DateOnly)+" default small")
}

func TestBidShowsInStatus(t *testing.T) {
	o := newOperator(t, daemontest.Config+"      - {id: keen, price: {input: 1, output: 1}, bidding: {floor: 0.3}}\n")
	wantWords(t, o.ok("bid", "keen", "0.5"), "default keen 0.5")
	wantWords(t, o.ok("bid", "keen", "45%"), "default keen 0.45")
	wantWords(t, o.fails("bid", "keen", "0.1"), "0.3")
	wantWords(t, o.fails("bid", "keen", "half"), "not a number")
	wantWords(t, o.ok("status"), "keen 0.45", "truthful over the whole run", "Auction")
}

func TestCSVHoldsNoFormula(t *testing.T) {
	var text strings.Builder
	s := newSheet(&text, true)
	s.row("=1+1", " @x", "-a", "\t+b", "a-b", nanousd(-5), nanousd(math.MinInt64))
	if err := s.flush(); err != nil {
		t.Fatal(err)
	}
	if want := `'=1+1,' @x,'-a,\t+b,a-b,-0.000000005,-9223372036.854775808` + "\n"; text.String() != want {
		t.Errorf("got %q, want %q", &text, want)
	}
}
