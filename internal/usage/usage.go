// Package usage reads the usage objects of LLM APIs into one form, and checks that form.
package usage

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ErrNoCounts is the error for an object that counts no input and no output.
var ErrNoCounts = errors.New("has no token counts, such as prompt_tokens, input_tokens or promptTokenCount")

// Read reads the usage object of OpenAI's Chat or Responses API, of a provider that follows either,
// of Anthropic, Gemini, Bedrock's Converse, or LiteLLM. Keys may be in snake case or camel case.
//
// It also takes a response that holds the object, and then reads the response's service_tier.
// The result passes [Check].
func Read(json []byte) (*routerdv1.Usage, error) {
	if !gjson.ValidBytes(json) {
		return nil, errors.New("is not valid JSON")
	}
	var err error
	outer := newObject(gjson.ParseBytes(json), &err)
	o := outer
	if outer.has("usage", "usageMetadata") {
		o = outer.child("usage", "usageMetadata")
	}

	var u *routerdv1.Usage
	switch {
	case o.has("promptTokenCount", "candidatesTokenCount"):
		u = readGemini(o)
	case o.has("prompt_tokens", "completion_tokens"):
		u = readOpenAI(o)
	case !o.has("input_tokens", "output_tokens"):
		return nil, ErrNoCounts
	case o.has(anthropicCacheKeys...) && !o.has("input_tokens_details"):
		u = readAnthropic(o)
	default:
		u = readOpenAI(o)
	}
	if !o.has("prompt_tokens", "input_tokens_details") {
		addIterations(u, o)
	} else {
		// LiteLLM has summed the iterations already.
		noteIterations(u, o)
	}
	u.WebSearches = webSearches(o)
	u.ServiceTier = serviceTier(o, outer)
	u.Speed = o.name("speed")
	u.Region = o.name("inference_geo", "region")
	if err != nil {
		return nil, err
	}
	return u, Check(u)
}

func webSearches(o object) int32 {
	return max(
		o.count("web_searches", "num_search_queries"),
		o.child("server_tool_use").count("web_search_requests"),
		o.child("prompt_tokens_details", "input_tokens_details").count("web_search_requests"),
		o.child("server_side_tool_usage_details").count("web_search_calls"),
	)
}

func serviceTier(usage, response object) string {
	// Vertex AI says ON_DEMAND, ON_DEMAND_PRIORITY or ON_DEMAND_FLEX.
	if traffic := usage.name("trafficType"); traffic != "" {
		if tier, ok := strings.CutPrefix(traffic, "on_demand_"); ok {
			return tier
		}
		if traffic == "on_demand" {
			return "default"
		}
		return traffic
	}
	if tier := usage.name("service_tier"); tier != "" {
		return tier
	}
	return response.name("service_tier")
}

// Bounds that keep a stored usage to about a kilobyte.
const (
	maxSteps     = 8
	maxNameBytes = 64
)

// Check reports the first count that is negative or larger than the total that it is part of.
func Check(u *routerdv1.Usage) error {
	if err := checkCounts(u); err != nil {
		return err
	}
	if len(u.Steps) > maxSteps {
		return fmt.Errorf("steps: has %d, and may have %d", len(u.Steps), maxSteps)
	}
	for i, step := range u.Steps {
		if len(step.GetSteps()) > 0 || step.GetServiceTier()+step.GetSpeed()+step.GetRegion() != "" {
			return fmt.Errorf("steps[%d]: may hold only counts and a model", i)
		}
		if err := checkCounts(step); err != nil {
			return fmt.Errorf("steps[%d].%w", i, err)
		}
	}
	if len(u.Steps) > 0 && checkCounts(Rest(u)) != nil {
		return errors.New("steps: add up to more than the totals")
	}
	return nil
}

func checkCounts(u *routerdv1.Usage) error {
	if u == nil {
		return errors.New("input_tokens: is missing")
	}
	for i, n := range counts(u) {
		if *n < 0 {
			return fmt.Errorf("%s: must not be negative", countNames[i])
		}
	}
	switch {
	case u.CachedInputTokens > u.InputTokens:
		return errors.New("cached_input_tokens: must not exceed input_tokens, of which it is a part")
	case sum(u.CachedInputTokens, u.CacheWriteTokens, u.AudioInputTokens, u.ImageInputTokens) > int64(u.InputTokens):
		return errors.New("input_tokens: is less than its parts: cached_input_tokens, cache_write_tokens, audio_input_tokens and image_input_tokens")
	case u.CacheWrite_1HTokens > u.CacheWriteTokens:
		return errors.New("cache_write_1h_tokens: must not exceed cache_write_tokens, of which it is a part")
	case u.CachedAudioTokens > u.CachedInputTokens:
		return errors.New("cached_audio_tokens: must not exceed cached_input_tokens, of which it is a part")
	case sum(u.ReasoningTokens, u.AudioOutputTokens, u.ImageOutputTokens) > int64(u.OutputTokens):
		return errors.New("output_tokens: is less than its parts: reasoning_tokens, audio_output_tokens and image_output_tokens")
	case max(len(u.ServiceTier), len(u.Speed), len(u.Region), len(u.Model)) > maxNameBytes:
		return fmt.Errorf("service_tier, speed, region, model: each may have %d bytes", maxNameBytes)
	}
	return nil
}
