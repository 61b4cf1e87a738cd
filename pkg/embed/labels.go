package embed

import "math"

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
		mark(into, hashText(key+"\x00"+value), labelCopies, 1)
	}
	// Sums of whole numbers are exact, so the order of the map leaves no trace.
	shrinkToUnit(into, math.Sqrt(labelCopies))
}
