package money

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The kinds of thing that have a price. Stored tiers list their rates in this order, so only append.
const (
	input = iota
	output
	cachedInput
	cacheWrite
	cacheWrite1h
	audioInput
	imageInput
	cachedAudio
	reasoning
	audioOutput
	imageOutput
	request
	webSearch
	groundedPrompt
	kinds

	firstFee = request
)

var kindKeys = [kinds]string{
	"input", "output", "cached_input", "cache_write", "cache_write_1h", "audio_input", "image_input", "cached_audio",
	"reasoning", "audio_output", "image_output", "request_usd", "web_search_usd", "grounded_prompt_usd",
}

// pricedAs gives the earlier kind whose rate stands in for a token's own.
var pricedAs = [firstFee]int{
	cachedInput: input, cacheWrite: input, cacheWrite1h: cacheWrite, audioInput: input, imageInput: input, cachedAudio: cachedInput,
	reasoning: output, audioOutput: output, imageOutput: output,
}

// rates are in nanodollars per million of each kind.
type rates [kinds]int64

const (
	unitsPerRate = 1_000_000
	unset        = -1
)

// trimmed leaves out the unset rates at the end.
func (r rates) trimmed() []int64 {
	n := kinds
	for n > 0 && r[n-1] == unset {
		n--
	}
	return slices.Clone(r[:n])
}

// Terms are what, besides its length, decides which prices apply to a call.
type Terms struct {
	Time        time.Time // if zero, no schedule applies
	ServiceTier string
	Region      string
	// LongCache says that what the call writes to the cache is kept for an hour or longer.
	LongCache bool

	fast  bool   // Anthropic's fast mode, which is reported beside the service tier
	model string // of a step
}

// The short lifetimes are Anthropic's 5 minutes and OpenAI's 30.
const longestShortCache = 30 * 60

// TermsOf returns the terms that a request asks for. traits may be nil.
func TermsOf(traits *routerdv1.Traits, now time.Time) Terms {
	return Terms{
		Time: now, ServiceTier: term(traits.GetServiceTier()), Region: term(traits.GetRegion()),
		LongCache: traits.GetCacheSeconds() > longestShortCache,
	}
}

// maxTermBytes is above the name of any tier or region. A decision stores both.
const maxTermBytes = 32

func term(name string) string {
	if len(name) > maxTermBytes {
		return ""
	}
	return strings.ToLower(name)
}

// served returns the terms with what the provider says of them, which overrules what was asked.
func (t Terms) served(u *routerdv1.Usage) Terms {
	t.fast = strings.EqualFold(u.Speed, "fast")
	if u.Speed != "" && t.ServiceTier == "fast" {
		t.ServiceTier = ""
	}
	if !strings.EqualFold(u.ServiceTier, "auto") {
		t.ServiceTier = cmp.Or(strings.ToLower(u.ServiceTier), t.ServiceTier)
	}
	if u.Region != "not_available" {
		t.Region = cmp.Or(strings.ToLower(u.Region), t.Region)
	}
	return t
}

// meet reports whether a call with a prompt of this length meets a tier's conditions.
func (t *Terms) meet(list *record.Listing, tier *record.PriceTier, prompt int64) bool {
	return (tier.AboveTokens == 0 || prompt > tier.AboveTokens) &&
		(tier.Model == "" || tier.Model == t.model) &&
		(tier.ServiceTier == "" || t.inServiceTier(tier.ServiceTier)) &&
		(tier.Region == "" || tier.Region == cmp.Or(t.Region, list.Region)) &&
		(!hasSchedule(tier) || !t.Time.IsZero() && onSchedule(tier, t.Time.UTC()))
}

// inServiceTier knows that OpenAI also calls its priority tier fast.
func (t *Terms) inServiceTier(name string) bool {
	return name == t.ServiceTier || name == "fast" && t.fast || name == "priority" && t.ServiceTier == "fast"
}

func onSchedule(tier *record.PriceTier, now time.Time) bool {
	if tier.Weekdays != 0 && tier.Weekdays&(1<<now.Weekday()) == 0 {
		return false
	}
	minute := minuteOfDay(now)
	if tier.FromMinute < tier.UntilMinute {
		return minute >= tier.FromMinute && minute < tier.UntilMinute
	}
	return minute >= tier.FromMinute || minute < tier.UntilMinute
}

// ratesFor returns the rates of a call with a prompt of this length.
func ratesFor(list *record.Listing, terms Terms, prompt int64) rates {
	r, multiplier := baseRates(list), 1.0
	for _, tier := range list.Tiers {
		if !terms.meet(list, tier, prompt) {
			continue
		}
		for k, rate := range tier.Rates {
			if rate != unset {
				r[k] = rate
			}
		}
		multiplier *= cmp.Or(tier.Multiplier, 1)
	}
	r.complete(multiplier)
	return r
}

func baseRates(list *record.Listing) (r rates) {
	for k := range firstFee {
		r[k] = unset
	}
	r[input], r[output] = list.Input, list.Output
	// A cache without a discount has none in a tier either.
	if list.CachedInput != list.Input {
		r[cachedInput] = list.CachedInput
	}
	return r
}

// complete multiplies the rates per token, and fills in those that are unset.
func (r *rates) complete(multiplier float64) {
	for k := range firstFee {
		if r[k] == unset {
			r[k] = r[pricedAs[k]]
		} else if multiplier != 1 {
			r[k] = int64(math.Round(min(float64(r[k])*multiplier, maxPriceUSD*nanoPerUSD)))
		}
	}
}
