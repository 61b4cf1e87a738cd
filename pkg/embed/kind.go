package embed

import "slices"

// Topic returns the topic that stands out in a request's features, or "" if none does.
// Zeros at the end of x may be left out.
func (e *Embedder) Topic(x []float64) string {
	if e.vectorSize > 0 {
		return ""
	}
	block := blockAt(x, 1+shapeSize, len(topics))
	if best := slices.Max(block); best > 0 {
		return topics[slices.Index(block, best)]
	}
	return ""
}

// Job returns the features of a request's system prompt, tools and response format. They point in
// nearly the same direction for requests of one job, and are zero for a request without those parts.
func (e *Embedder) Job(x []float64) []float64 {
	if e.vectorSize > 0 {
		return blockAt(x, e.ContentSize(), jobBuckets)
	}
	return blockAt(x, e.ContentSize()+openingBuckets, jobBuckets)
}

func blockAt(x []float64, start, size int) []float64 {
	block := make([]float64, size)
	copy(block, x[min(start, len(x)):])
	return block
}
