package cluster

import (
	"math"
	"strconv"
	"strings"
)

var sizeUnits = map[string]float64{
	"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
}

// parseSize reads a number of bytes, with or without a unit: 2GB is decimal, and 2GiB or 2Gi is
// binary. It returns 0 for anything else.
func parseSize(text string) int64 {
	text = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "b")
	digits := strings.TrimRight(text, "kmgti")
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if size := number * sizeUnits[text[len(digits):]]; err == nil && size > 0 && size < math.MaxInt64 {
		return int64(size)
	}
	return 0
}
