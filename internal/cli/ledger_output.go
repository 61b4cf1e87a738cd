package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// nanousd prints as exact dollars.
type nanousd int64

func (n nanousd) String() string { return exactUSD(int64(n)) }

var amountColumns = []any{
	"input_tokens", "cached_input_tokens", "output_tokens", "list_cost_usd", "payment_usd", "rebate_usd", "saving_usd",
}

// unknown is an amount that is not known: a dash in a table and a blank in CSV, never zero.
type unknown struct{}

func (unknown) String() string { return absent }

// amounts returns the cells under amountColumns.
func amounts(known bool, input, cached, output int64, money *routerdv1.Money) []any {
	if !known {
		return slices.Repeat([]any{unknown{}}, len(amountColumns))
	}
	return []any{
		input, cached, output, nanousd(money.GetListCostNanousd()), nanousd(money.GetPaymentNanousd()),
		nanousd(money.GetRebateNanousd()), nanousd(money.GetSavingNanousd()),
	}
}

// allUnsettled reports whether the sums are zero only because no usage has been reported.
func allUnsettled(totals *routerdv1.Totals) bool {
	return totals.GetSettled() == 0 && totals.GetUnsettled() > 0
}

// payee tells the calls of trials from a provider's live traffic.
func payee(provider string, trial bool) string {
	if trial {
		return provider + " (trials)"
	}
	return provider
}

func printTotalsCSV(w io.Writer, rows []*routerdv1.LedgerRow) error {
	s := newSheet(w, true)
	s.row(append([]any{"start", "pool", "provider", "decisions", "settled", "unsettled", "failed"}, amountColumns...)...)
	for _, row := range rows {
		start, t := "", row.GetTotals()
		if row.Start != nil {
			start = timeWords(row.Start)
		}
		s.row(append([]any{start, row.Pool, payee(row.Provider, row.Trial), t.GetDecisions(), t.GetSettled(), t.GetUnsettled(), t.GetFailed()},
			amounts(!allUnsettled(t), t.GetInputTokens(), t.GetCachedInputTokens(), t.GetOutputTokens(), t.GetMoney())...)...)
	}
	return s.flush()
}

var periodLayouts = map[routerdv1.Period]string{
	routerdv1.Period_PERIOD_HOUR:  "2006-01-02 15:04",
	routerdv1.Period_PERIOD_DAY:   time.DateOnly,
	routerdv1.Period_PERIOD_MONTH: "2006-01",
}

// printTotals leaves out the columns that compare with list price where every payment was at list price.
func printTotals(w io.Writer, rows []*routerdv1.LedgerRow, period routerdv1.Period) error {
	if len(rows) == 0 {
		_, err := fmt.Fprintln(w, "No decisions match.")
		return err
	}
	offList := slices.ContainsFunc(rows, func(row *routerdv1.LedgerRow) bool {
		return row.GetTotals().GetMoney().GetSavingNanousd() != 0 || row.GetTotals().GetMoney().GetRebateNanousd() != 0
	})
	t := newTable(w)
	add := func(cells ...any) {
		if !offList {
			cells = cells[:len(cells)-3]
		}
		if period == routerdv1.Period_PERIOD_UNSPECIFIED {
			cells = cells[1:]
		}
		t.row(cells...)
	}
	addTotals := func(start, pool, provider string, totals *routerdv1.Totals) {
		cells := []any{start, pool, provider, totals.GetDecisions(), totals.GetUnsettled(), totals.GetFailed()}
		if allUnsettled(totals) {
			add(append(cells, absent, absent, "unsettled", absent, absent, absent)...)
			return
		}
		money := totals.GetMoney()
		add(append(cells, totals.GetInputTokens(), totals.GetOutputTokens(), nanousd(money.GetPaymentNanousd()),
			nanousd(money.GetRebateNanousd()), nanousd(money.GetListCostNanousd()), nanousd(money.GetSavingNanousd()))...)
	}
	add(strings.ToUpper(enumWords("PERIOD_", period)), "POOL", "PROVIDER", "DECISIONS", "UNSETTLED", "FAILED",
		"TOKENS IN", "TOKENS OUT", "OWED USD", "OF IT REBATES", "AT LIST PRICE", "SAVING")
	sum := &routerdv1.Totals{Money: new(routerdv1.Money)}
	for _, row := range rows {
		addTotals(row.Start.AsTime().Format(periodLayouts[period]), row.Pool, payee(row.Provider, row.Trial), row.Totals)
		accumulate(sum, row.Totals)
	}
	addTotals("", "Total", "", sum)
	if sum.Estimated > 0 {
		t.row()
		t.row(fmt.Sprintf("%v USD of this is estimated, for calls whose usage went missing (%d). --lines shows which.",
			nanousd(sum.Money.EstimatedNanousd), sum.Estimated))
	}
	if sum.Unsettled > 0 {
		t.row()
		t.row(fmt.Sprintf("Unsettled decisions (%d) have no reported usage: their cost is unknown, and in no sum.", sum.Unsettled))
	}
	return t.flush()
}

func accumulate(sum, t *routerdv1.Totals) {
	sum.Decisions += t.GetDecisions()
	sum.Settled += t.GetSettled()
	sum.Unsettled += t.GetUnsettled()
	sum.Failed += t.GetFailed()
	sum.Estimated += t.GetEstimated()
	sum.Money.EstimatedNanousd += t.GetMoney().GetEstimatedNanousd()
	sum.InputTokens += t.GetInputTokens()
	sum.OutputTokens += t.GetOutputTokens()
	sum.Money.ListCostNanousd += t.GetMoney().GetListCostNanousd()
	sum.Money.PaymentNanousd += t.GetMoney().GetPaymentNanousd()
	sum.Money.RebateNanousd += t.GetMoney().GetRebateNanousd()
	sum.Money.SavingNanousd += t.GetMoney().GetSavingNanousd()
}

func stateWord(line *routerdv1.LedgerLine) string {
	if line.Usage.GetEstimated() {
		return "estimated"
	}
	return enumWords("SETTLEMENT_", line.State)
}

// printLines holds one page in memory, so a long table is lined up page by page.
func printLines(s sheet, pages linePages) error {
	s.row(append([]any{"time", "decision_id", "pool", "provider", "state"}, amountColumns...)...)
	for page, err := range pages {
		if err != nil {
			return err
		}
		for _, line := range page {
			usage := line.GetUsage()
			s.row(append([]any{timeWords(line.Time), line.DecisionId, line.Pool, payee(line.Provider, line.Trial), stateWord(line)},
				amounts(line.State == routerdv1.Settlement_SETTLEMENT_SETTLED, int64(usage.GetInputTokens()),
					int64(usage.GetCachedInputTokens()), int64(usage.GetOutputTokens()), line.Money)...)...)
		}
		if err := s.flush(); err != nil {
			return err
		}
	}
	return nil
}

// printLinesJSON writes one JSON object, {"lines": […]}, a page at a time.
func printLinesJSON(w io.Writer, pages linePages) error {
	var text strings.Builder
	text.WriteString(`{"lines": [`)
	separator := "\n  "
	for page, err := range pages {
		if err != nil {
			return err
		}
		for _, line := range page {
			object, err := marshalJSON(line, "")
			if err != nil {
				return err
			}
			text.WriteString(separator + object)
			separator = ",\n  "
		}
		if _, err := io.WriteString(w, text.String()); err != nil {
			return err
		}
		text.Reset()
	}
	_, err := io.WriteString(w, "\n]}\n")
	return err
}
