package dataset

import (
	"cmp"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/internal/records"
	"github.com/routerd/routerd/internal/usage"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

var (
	inputNames  = records.Names{"input_tokens", "prompt_tokens"}
	outputNames = records.Names{"output_tokens", "completion_tokens"}
	cachedNames = records.Names{"cached_input_tokens", "cached_tokens", "cache_read_tokens"}
	writeNames  = records.Names{"cache_write_tokens", "cache_creation_tokens"}
)

// readUsage reads token counts that are fields of the record, or within usage. It returns nil
// if there are none. whole says that both input and output were counted.
func readUsage(record *records.Record) (u *routerdv1.Usage, whole bool) {
	u = &routerdv1.Usage{}
	if object := record.JSON("usage"); object != nil {
		u = readUsageObject(record, object)
		nested := record.Object("usage")
		// Protobuf JSON leaves out a count of 0.
		whole = u.InputTokens > 0 || u.OutputTokens > 0 || nested.Has("input_tokens") || nested.Has("output_tokens")
	}
	count := func(into *int32, names ...string) bool {
		n, given := record.Count(record.Name(names), maxTokens)
		if given {
			*into = n
		}
		return given
	}
	in, out := count(&u.InputTokens, inputNames...), count(&u.OutputTokens, outputNames...)
	count(&u.CachedInputTokens, cachedNames...)
	count(&u.CacheWriteTokens, writeNames...)
	count(&u.CacheWrite_1HTokens, "cache_write_1h_tokens")
	count(&u.ReasoningTokens, "reasoning_tokens")
	count(&u.WebSearches, "web_searches")
	// Anthropic's input_tokens leaves out the two that have these names.
	read, written := count(&u.CachedInputTokens, "cache_read_input_tokens"), count(&u.CacheWriteTokens, "cache_creation_input_tokens")
	if (read || written) && in && record.Name(inputNames) == "input_tokens" {
		u.InputTokens = int32(min(int64(u.InputTokens)+int64(u.CachedInputTokens)+int64(u.CacheWriteTokens), maxTokens))
	}
	if !in && !out && !record.Has("usage") && proto.Size(u) == 0 {
		return nil, false
	}
	u.ServiceTier = cmp.Or(parse.Word(record.Text("service_tier")), u.ServiceTier)
	return u, whole || in && out
}

// readUsageObject reads routerd's own Usage, or any provider's.
func readUsageObject(record *records.Record, object []byte) *routerdv1.Usage {
	u := &routerdv1.Usage{}
	if protojson.Unmarshal(object, u) == nil {
		return u
	}
	u, err := usage.Read(object)
	if err != nil {
		record.Failf("usage: %v", err)
		return &routerdv1.Usage{}
	}
	return u
}

// checkUsage refuses what the daemon would, so that no file is refused halfway.
func checkUsage(record *records.Record, u *routerdv1.Usage) {
	if err := usage.Check(u); err != nil {
		record.Failf("%v", err)
	} else if max(u.InputTokens, u.OutputTokens) > maxTokens {
		record.Failf("usage: a count is above %d", maxTokens)
	}
}
