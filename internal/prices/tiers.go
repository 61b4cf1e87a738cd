package prices

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/pkg/router"
)

// ranges reads tiered_pricing, shortest prompts first. The range that a prompt falls in prices the
// whole call, and takes only its output price from outside.
func (r *reader) ranges(outside router.PriceTier) (tiers []router.PriceTier) {
	for _, item := range r.objects("tiered_pricing") {
		tier, _ := item.rates()
		bounds := item.list("range")
		if item.ignoreRest(); tier.Input == nil || len(bounds) == 0 {
			continue
		}
		from, err := parse.Count(fmt.Sprint(bounds[0]))
		item.fail("range", err)
		tier.AboveTokens, tier.Output = int(from), cmp.Or(tier.Output, outside.Output)
		tiers = append(tiers, tier)
	}
	slices.SortStableFunc(tiers, func(a, b router.PriceTier) int { return cmp.Compare(a.AboveTokens, b.AboveTokens) })
	// In routerd a price that a tier leaves out stays, so a shorter range's must be overwritten.
	for i := 1; i < len(tiers); i++ {
		t, shorter := &tiers[i], tiers[i-1]
		inherit := func(rate **float64, before, standIn *float64) {
			if *rate == nil && before != nil {
				*rate = standIn
			}
		}
		inherit(&t.CachedInput, shorter.CachedInput, t.Input)
		inherit(&t.CacheWrite, shorter.CacheWrite, t.Input)
		inherit(&t.Reasoning, shorter.Reasoning, t.Output)
	}
	return tiers
}

// offPeak reads off_peak_pricing, as a tier for each span of hours. Its weekday_timezone is left
// unread, and so is named as ignored.
func (r *reader) offPeak() (tiers []router.PriceTier) {
	for _, block := range r.objects("off_peak_pricing") {
		tier, _ := block.rates()
		for _, window := range append(block.objects("windows"), block) {
			tier.Weekdays = window.weekdays()
			for _, hours := range window.list("hours_utc") {
				tier.HoursUTC = fmt.Sprint(hours)
				tiers = append(tiers, tier)
			}
			window.ignoreRest()
		}
	}
	return tiers
}

// weekdays reads names, or numbers from 1 for Monday.
func (r *reader) weekdays() (names []string) {
	week := []string{"mon", "tue", "wed", "thu", "fri", "sat", "sun"}
	for _, day := range r.list("weekdays") {
		name := parse.Word(fmt.Sprint(day))
		if n, err := parse.Count(name); err == nil && n >= 1 && n <= 7 {
			name = week[n-1]
		} else if err == nil {
			r.fail("weekdays", errors.New("must be from 1 to 7"))
		}
		names = append(names, name)
	}
	return names
}

// regionFields are the surcharges that have a field of their own, with the region that routerd calls each.
var regionFields = map[string]string{
	"regional_processing_uplift_multiplier_eu": "eu",
	"regional_processing_uplift_multiplier_us": "us",
	"regional_endpoint_uplift_multiplier":      "regional", // any location of Vertex AI but global
	"fedramp_uplift_multiplier":                "fedramp",
}

// multipliers reads the surcharges for a region, and for Anthropic's fast mode.
func (r *reader) multipliers() (tiers []router.PriceTier) {
	factors := map[string]*float64{}
	for _, specific := range r.objects("provider_specific_entry") {
		for name, value := range specific.entry {
			if _, isFactor := value.(float64); isFactor {
				factors[strings.ToLower(name)] = specific.number(name)
			}
		}
	}
	for field, region := range regionFields {
		factors[region] = cmp.Or(r.number(field), factors[region])
	}
	for _, name := range slices.Sorted(maps.Keys(factors)) {
		switch factor := factors[name]; {
		case factor == nil:
		case name == "fast":
			tiers = append(tiers, router.PriceTier{ServiceTier: name, Multiplier: factor})
		default:
			tiers = append(tiers, router.PriceTier{Region: name, Multiplier: factor})
		}
	}
	return tiers
}
