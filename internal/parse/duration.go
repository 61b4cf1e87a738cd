package parse

import (
	"cmp"
	"math"
	"regexp"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Months and years have no fixed length, and are left out.
var durationUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "μs": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day,
	"w": 7 * day, "wk": 7 * day, "week": 7 * day,
}

var durationTerm = regexp.MustCompile(`^([\d.,]+) ?([a-zμ]+),? ?`)

// Duration reads a span with its units: 500ms, 1h30m, 7d, 2 weeks. Only 0 needs none.
func Duration(text string) (time.Duration, error) {
	s := clean(text)
	if d, err := time.ParseDuration(s); err == nil {
		return d, nil
	}
	for total := 0.0; ; {
		term := durationTerm.FindStringSubmatch(s)
		if term == nil {
			break
		}
		n, isNumber := decimal(term[1])
		unit := cmp.Or(durationUnits[term[2]], durationUnits[strings.TrimSuffix(term[2], "s")])
		if total += n * float64(unit); !isNumber || unit == 0 || total >= math.MaxInt64 {
			break
		}
		if s = s[len(term[0]):]; s == "" {
			return time.Duration(math.Round(total)), nil
		}
	}
	return 0, refuse("a duration such as 500ms, 30s, 24h or 7d", text)
}
