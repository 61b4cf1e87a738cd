package money

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const maxMultiplier = 100

// Tier changes the prices of the calls that meet all of its conditions. A price that it leaves out stays.
type Tier struct {
	AboveTokens int      `yaml:"above_tokens"` // the prompt is longer than this
	ServiceTier string   `yaml:"service_tier"` // such as priority, flex or fast
	Region      string   `yaml:"region"`
	Model       string   `yaml:"model"`     // another model ran a step of the call, as an advisor does
	HoursUTC    string   `yaml:"hours_utc"` // such as 16:30-00:30
	Weekdays    []string `yaml:"weekdays"`  // in UTC

	Input       *float64 `yaml:"input"`
	Output      *float64 `yaml:"output"`
	CachedInput *float64 `yaml:"cached_input"`
	OtherPrices `yaml:",inline"`
	Multiplier  *float64 `yaml:"multiplier"` // of every price per token
}

func (t Tier) stored() (*record.PriceTier, error) {
	r, err := t.rates()
	stored := &record.PriceTier{
		AboveTokens: int64(t.AboveTokens), ServiceTier: t.ServiceTier, Region: t.Region, Model: strings.ToLower(t.Model),
		Rates: r.trimmed(), Multiplier: check.Or(t.Multiplier, 0),
	}
	if err := cmp.Or(
		err,
		check.Within("above_tokens", float64(t.AboveTokens), 0, MaxTokens),
		check.Within("multiplier", check.Or(t.Multiplier, 1), 1.0/maxMultiplier, maxMultiplier),
		readHours(t.HoursUTC, stored),
		readWeekdays(t.Weekdays, stored),
	); err != nil {
		return nil, err
	}
	switch {
	case t.AboveTokens == 0 && t.ServiceTier+t.Region+t.Model+t.HoursUTC == "" && len(t.Weekdays) == 0:
		return nil, errors.New("above_tokens: give this or another condition: service_tier, region, model, hours_utc or weekdays")
	case len(stored.Rates) == 0 && t.Multiplier == nil:
		return nil, errors.New("input: give this or another price, or a multiplier")
	}
	return stored, nil
}

func (t Tier) rates() (r rates, err error) {
	prices := [kinds]*float64{
		t.Input, t.Output, t.CachedInput, t.CacheWrite, t.CacheWrite1h, t.AudioInput, t.ImageInput, t.CachedAudio,
		t.Reasoning, t.AudioOutput, t.ImageOutput, t.RequestUSD, t.WebSearchUSD, t.GroundedPromptUSD,
	}
	for k, price := range prices {
		switch {
		case price == nil:
			r[k] = unset
		case k < firstFee:
			r[k], err = ToNano(*price), cmp.Or(err, check.Within(kindKeys[k], *price, 0, maxPriceUSD))
		default:
			r[k], err = ToNano(*price)*unitsPerRate, cmp.Or(err, check.Within(kindKeys[k], *price, 0, maxFeeUSD))
		}
	}
	return r, err
}

func readHours(text string, into *record.PriceTier) error {
	if text == "" {
		return nil
	}
	from, until, _ := strings.Cut(strings.NewReplacer(" ", "", "–", "-", "24:00", "00:00").Replace(text), "-")
	start, startErr := time.Parse("15:04", from)
	end, endErr := time.Parse("15:04", until)
	if startErr != nil || endErr != nil {
		return fmt.Errorf("hours_utc: must be a span such as 16:30-00:30, got %.40q", text)
	}
	into.FromMinute, into.UntilMinute = minuteOfDay(start), minuteOfDay(end)
	return nil
}

func minuteOfDay(t time.Time) int32 {
	hour, minute, _ := t.Clock()
	return int32(hour*60 + minute)
}

var weekdays = []string{"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"}

func readWeekdays(names []string, into *record.PriceTier) error {
	for _, name := range names {
		day := slices.IndexFunc(weekdays, func(day string) bool { return len(name) >= 3 && strings.HasPrefix(day, name) })
		if day < 0 {
			return fmt.Errorf("weekdays: must each be one of mon, tue, wed, thu, fri, sat and sun, got %.40q", name)
		}
		into.Weekdays |= 1 << day
	}
	return nil
}

func hasSchedule(t *record.PriceTier) bool { return t.FromMinute != t.UntilMinute || t.Weekdays != 0 }

// byPrecedence orders tiers so that, of two that apply, the later one's prices hold: those for a
// longer prompt, and at one length those of a service tier. A schedule, and then a model, overrule both.
func byPrecedence(a, b *record.PriceTier) int {
	key := func(t *record.PriceTier) []int64 {
		is := map[bool]int64{true: 1}
		return []int64{is[t.Model != ""], is[hasSchedule(t)], t.AboveTokens, is[t.ServiceTier != ""], is[t.Region != ""]}
	}
	return slices.Compare(key(a), key(b))
}
