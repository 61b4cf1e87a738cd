package embed

import (
	"hash/fnv"
	"io"
	"math"
)

const (
	labelBuckets = 24
	// labelCopies is how many buckets a label marks. Two labels rarely share them all.
	labelCopies = 3
)

func hashLabels(labels map[string]string, into []float64) {
	if len(labels) == 0 {
		return
	}
	for key, value := range labels {
		h := fnv.New64a()
		_, _ = io.WriteString(h, key+"\x00"+value) // a hash never fails
		for n := range uint64(labelCopies) {
			bucket, sign := hashedBucket(mix(h.Sum64()+n), labelBuckets)
			into[bucket] += float64(sign)
		}
	}
	// Sums of whole numbers are exact, so the order of the map leaves no trace.
	shrinkToUnit(into, math.Sqrt(labelCopies))
}
