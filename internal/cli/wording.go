package cli

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// absent stands in a table for a figure that is not known.
const absent = "-"

// enumWords turns REASON_BEST_SCORE, with the prefix REASON_, into "best score".
func enumWords(prefix string, value fmt.Stringer) string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(value.String(), prefix), "_", " "))
}

// dollars rounds to cents, or to three significant digits below a dollar.
func dollars(usd float64) string {
	size, decimals := math.Abs(usd), 2
	if size > 0 && size < 1 {
		decimals = min(9, 2-int(math.Floor(math.Log10(size))))
	}
	text := "$" + strconv.FormatFloat(size, 'f', decimals, 64)
	if usd <= -0.5e-9 { // anything nearer 0 shows as 0
		return "-" + text
	}
	return text
}

// exactUSD writes billionths of a dollar as dollars, with no rounding.
func exactUSD(nanousd int64) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(nanousd, 10), "-")
	digits = strings.Repeat("0", max(0, 10-len(digits))) + digits
	text := digits[:len(digits)-9] + "." + digits[len(digits)-9:]
	if negative {
		return "-" + text
	}
	return text
}

func priceWords(price *routerdv1.Price) string {
	text := fmt.Sprintf("$%.6g in, $%.6g out", price.GetInput(), price.GetOutput())
	if price.GetCachedInput() != price.GetInput() {
		text += fmt.Sprintf(", $%.6g cached", price.GetCachedInput())
	}
	return text + ", per million tokens"
}

func timeWords(t *timestamppb.Timestamp) string {
	return t.AsTime().Format(time.RFC3339)
}

func reasonWords(reason routerdv1.Reason) string {
	name := enumWords("REASON_", reason)
	if meaning, ok := reasonMeanings[reason]; ok {
		return name + ": " + meaning
	}
	return name
}

var reasonMeanings = map[routerdv1.Reason]string{
	routerdv1.Reason_REASON_BEST_SCORE:      "the most quality for the money",
	routerdv1.Reason_REASON_EXPLORATION:     "tried in order to learn about it",
	routerdv1.Reason_REASON_AUCTION:         "the best score at the bids in force",
	routerdv1.Reason_REASON_RESERVE:         "nobody is worth their price",
	routerdv1.Reason_REASON_CONSTRAINT:      "a provider that scored higher was ruled out",
	routerdv1.Reason_REASON_COOLDOWN:        "a provider that scored higher is cooling down",
	routerdv1.Reason_REASON_PROBE:           "tests whether the provider has recovered",
	routerdv1.Reason_REASON_HEALTH_CHECK:    "tests how often a provider fails, or how fast it is",
	routerdv1.Reason_REASON_RATE_LIMIT:      "a provider that scored higher is at its rate limit",
	routerdv1.Reason_REASON_BUDGET_PACING:   "spend is ahead of the budget, so a cheaper provider won",
	routerdv1.Reason_REASON_BUDGET_CAP:      "the budget has no room for a better provider",
	routerdv1.Reason_REASON_SESSION:         "the conversation stays with its provider",
	routerdv1.Reason_REASON_BASELINE:        "drawn for the baseline's share",
	routerdv1.Reason_REASON_KEEP_QUALITY:    "the evidence does not allow a move from the reference",
	routerdv1.Reason_REASON_SHADOW:          "the baseline serves, and the router's choice is recorded",
	routerdv1.Reason_REASON_EMBEDDER_FAILED: "chosen for an average prompt",
}
