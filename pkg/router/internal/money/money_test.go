package money

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/routerd/routerd/internal/usage"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	sonnet = `{input: 3, output: 15, cached_input: 0.3, cache_write: 3.75, cache_write_1h: 6, web_search_usd: 0.01, tiers: [
		{model: opus, input: 5, output: 25, cached_input: 0.5, cache_write: 6.25, cache_write_1h: 10},
		{above_tokens: 200000, input: 6, output: 22.5, cached_input: 0.6, cache_write: 7.5, cache_write_1h: 12},
		{service_tier: fast, multiplier: 2}, {region: us, multiplier: 1.1}]}`
	gpt = `{input: 2, output: 10, cache_write: 2.5, audio_input: 32, audio_output: 64, tiers: [
		{above_tokens: 272000, service_tier: priority, input: 8}, {above_tokens: 272000, input: 4, output: 15},
		{service_tier: priority, input: 4, output: 20}, {service_tier: flex, input: 1, output: 5}]}`
	gemini = `{input: 1, output: 2, cached_input: 0.1, cached_audio: 0.3, image_input: 4, reasoning: 8, image_output: 30,
		grounded_prompt_usd: 0.035, request_usd: 0.005, region: eu, tiers: [{region: eu, multiplier: 2}]}`
	nightly = `{input: 2, output: 4, tiers: [{hours_utc: 16:30-00:30, input: 1}, {weekdays: [sat, sunday], input: 0.5}]}`
)

var mondayNoon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

func newListing(text string) (*record.Listing, error) {
	var c Config
	if err := yaml.Unmarshal([]byte(text), &c); err != nil {
		return nil, err
	}
	return NewListing("a", c)
}

func listing(t *testing.T, text string) *record.Listing {
	t.Helper()
	list, err := newListing(text)
	if err != nil {
		t.Fatal(err)
	}
	return list
}

func TestCharge(t *testing.T) {
	for _, c := range []struct {
		name, price, asked, usage string
		want                      float64
	}{
		{"written for 5 minutes", sonnet, "", `{"input_tokens":0,"cache_creation_input_tokens":100000}`, 0.375},
		{"written for an hour", sonnet, "", `{"input_tokens":0,"cache_creation":{"ephemeral_1h_input_tokens":100000}}`, 0.6},
		{"at the threshold", sonnet, "", `{"input_tokens":200000,"output_tokens":1000}`, 0.615},
		{"a long prompt, its cache included", sonnet, "", `{"input_tokens":100000,"cache_read_input_tokens":200000,"output_tokens":1000}`, 0.7425},
		{"a compaction is a prompt of its own", sonnet, "", `{"input_tokens":23000,"output_tokens":1000,"iterations":[{"type":"compaction","input_tokens":180000,"output_tokens":3500}]}`, 0.6765},
		{"an advisor", sonnet, "", `{"input_tokens":1000,"iterations":[{"type":"advisor_message","model":"Opus","input_tokens":1000,"output_tokens":1000}]}`, 0.033},
		{"fast, in the US, with searches", sonnet, "", `{"input_tokens":1000,"speed":"fast","service_tier":"standard","inference_geo":"us","server_tool_use":{"web_search_requests":2}}`, 0.0266},
		{"asked to be fast and in the US", sonnet, `service_tier:"fast" region:"us"`, `{"input_tokens":1000}`, 0.0066},
		{"asked to be fast, and was not", sonnet, `service_tier:"fast"`, `{"input_tokens":1000,"speed":"standard"}`, 0.003},
		{"OpenAI's writes", gpt, "", `{"prompt_tokens":1000,"prompt_tokens_details":{"cache_write_tokens":1000}}`, 0.0025},
		{"asked for priority", gpt, `service_tier:"priority"`, `{"prompt_tokens":1000,"completion_tokens":1000}`, 0.024},
		{"fast is priority", gpt, "", `{"prompt_tokens":1000,"service_tier":"fast"}`, 0.004},
		{"served below the tier asked", gpt, `service_tier:"priority"`, `{"prompt_tokens":1000,"service_tier":"default"}`, 0.002},
		{"long at priority, with no discount for the cache", gpt, "", `{"prompt_tokens":300000,"prompt_tokens_details":{"cached_tokens":1000},"service_tier":"priority"}`, 2.4},
		{"audio", gpt, "", `{"prompt_tokens":2000,"completion_tokens":2000,"prompt_tokens_details":{"audio_tokens":1000},"completion_tokens_details":{"audio_tokens":1000}}`, 0.108},
		{"fees are not multiplied", gemini, "", `{"prompt_tokens":1000,"completion_tokens":3000,"completion_tokens_details":{"reasoning_tokens":1000,"image_tokens":1000},"web_searches":3}`, 0.122},
	} {
		traits := &routerdv1.Traits{}
		u, err := usage.Read([]byte(c.usage))
		if err != nil || prototext.Unmarshal([]byte(c.asked), traits) != nil {
			t.Fatal(c.name, err)
		}
		if got := Charge(listing(t, c.price), TermsOf(traits, mondayNoon), 1, u); got != ToNano(c.want) {
			t.Errorf("%s: got $%v, want $%v", c.name, ToUSD(got), c.want)
		}
	}
}

func TestSchedules(t *testing.T) {
	list := listing(t, nightly)
	for after, want := range map[time.Duration]float64{0: 2, 269 * time.Minute: 2, 270 * time.Minute: 1, 749 * time.Minute: 1, 750 * time.Minute: 2, 6 * 24 * time.Hour: 0.5} {
		at := mondayNoon.Add(after).In(time.FixedZone("east", 9*3600))
		if got := PriceAt(list, TermsOf(nil, at), 1, 1).Input; got != want {
			t.Errorf("at %v: got %v, want %v", at.UTC(), got, want)
		}
	}
	if got := ListPrice(list).Input; got != 2 {
		t.Errorf("the list price is %v", got)
	}
}

// randomCall draws a request, and usage that a provider could report for it.
func randomCall(rng *rand.Rand) (traits *routerdv1.Traits, limit int32, u *routerdv1.Usage) {
	pick := func(words ...string) string { return words[rng.IntN(len(words))] }
	upTo := func(n int32) int32 { return min(rng.Int32N(2*n+1), n) } // often the most
	traits = &routerdv1.Traits{
		InputTokensHigh: 1 + rng.Int32N(400_000), Answers: rng.Int32N(4), MaxWebSearches: rng.Int32N(3), CacheSeconds: 1800 * rng.Int32N(3),
		ServiceTier: pick("", "priority", "flex", "fast"), Region: pick("", "us"), Uses: []string{pick("", "audio", "vision", "compaction", "advisor")},
	}
	limit = 1 + rng.Int32N(20_000)
	u = &routerdv1.Usage{WebSearches: upTo(traits.MaxWebSearches), ServiceTier: pick("", "default"), OutputTokens: upTo(limit * max(traits.Answers, 1))}
	u.InputTokens = upTo(traits.InputTokensHigh + u.WebSearches*searchResultTokens)
	in, out := []*int32{&u.CachedInputTokens, &u.CacheWriteTokens}, []*int32{&u.ReasoningTokens, &u.ImageOutputTokens}
	switch traits.Uses[0] {
	case "audio":
		in, out = append(in, &u.AudioInputTokens), append(out, &u.AudioOutputTokens)
	case "vision":
		in = append(in, &u.ImageInputTokens)
	}
	*in[rng.IntN(len(in))], *out[rng.IntN(len(out))] = upTo(u.InputTokens), upTo(u.OutputTokens)
	if traits.CacheSeconds >= 3600 {
		u.CacheWrite_1HTokens = upTo(u.CacheWriteTokens)
	}
	if model, ok := map[string]string{"compaction": "", "advisor": "opus"}[traits.Uses[0]]; ok {
		step := &routerdv1.Usage{InputTokens: upTo(traits.InputTokensHigh), OutputTokens: upTo(extraPassTokens), Model: model}
		u.Steps, u.InputTokens, u.OutputTokens = []*routerdv1.Usage{step}, u.InputTokens+step.InputTokens, u.OutputTokens+step.OutputTokens
	}
	return traits, limit, u
}

func TestWorstBoundsTheBill(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, price := range []string{sonnet, gpt, gemini, nightly} {
		list, closest := listing(t, price), 0.0
		for range 5000 {
			traits, limit, u := randomCall(rng)
			terms := TermsOf(traits, mondayNoon.Add(time.Duration(rng.IntN(168))*time.Hour))
			worst, billed := WorstUSD(list, terms, traits, 1, float64(limit)), ToUSD(Charge(list, terms, 1, u))
			if err := CheckUsage(u); err != nil || billed > worst+1e-9 {
				t.Fatalf("%v: billed $%v for %v, over $%v (%v)", traits, billed, u, worst, err)
			}
			closest = max(closest, billed/worst)
		}
		if closest < 0.999 {
			t.Errorf("%.40s: the bound is loose: no bill came above %.3f of it", price, closest)
		}
	}
}

func TestEstimateEqualsTheBillForTheSameTokens(t *testing.T) {
	list, terms := listing(t, sonnet), TermsOf(&routerdv1.Traits{CacheSeconds: 3600, Region: "us"}, mondayNoon)
	expected := ExpectedUSD(list, terms, Tokens{Input: 300_000, Cached: 100_000, Written: 50_000, Output: 700})
	u := &routerdv1.Usage{InputTokens: 300_000, CachedInputTokens: 100_000, CacheWriteTokens: 50_000, CacheWrite_1HTokens: 50_000, OutputTokens: 700}
	if billed := ToUSD(Charge(list, terms, 1, u)); math.Abs(expected-billed) > 1e-9 {
		t.Errorf("expected $%v, billed $%v", expected, billed)
	}
}

func TestFaultyPricesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"cache_write: -1":                         "price.cache_write: must be from 0",
		"web_search_usd: 10":                      "price.web_search_usd: must be from 0 to 5",
		"cached_input: 2":                         "price.cached_input: must not be above",
		"tiers: [{input: 1}]":                     "price.tiers[0].above_tokens: give this or another condition",
		"tiers: [{above_tokens: 5}]":              "price.tiers[0].input: give this or another price",
		"tiers: [{region: us, multiplier: 0}]":    "price.tiers[0].multiplier",
		"tiers: [{hours_utc: night, input: 1}]":   "price.tiers[0].hours_utc",
		"tiers: [{weekdays: [s], input: 1}]":      "price.tiers[0].weekdays",
		"tiers: [{above_tokens: 5, input: .nan}]": "price.tiers[0].input: must be from 0",
	} {
		if _, err := newListing("{input: 1, output: 1, " + text + "}"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
