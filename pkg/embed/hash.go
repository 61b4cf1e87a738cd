package embed

import (
	"hash/fnv"
	"math/bits"
)

// What a pool has learned depends on these hashes, so they must never change.

func hashText(text string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(text)) // a hash never fails
	return h.Sum64()
}

// mix spreads every bit of h over the result.
func mix(h uint64) uint64 {
	hi, lo := bits.Mul64(h^0x5bbafa235bbafa23, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0x9e3779b97f4a7c15)
	return hi ^ lo
}

// hashedBucket picks one of n buckets, and a sign, so that collisions cancel on average.
func hashedBucket(hash, n uint64) (bucket uint64, sign int) {
	bucket, _ = bits.Mul64(hash, n)
	return bucket, int(hash&2) - 1
}

// mark adds a weight, or its negative, to as many of a block's buckets as there are copies.
func mark(block []float64, hash uint64, copies int, weight float64) {
	for n := range uint64(copies) {
		bucket, sign := hashedBucket(mix(hash+n), uint64(len(block)))
		block[bucket] += float64(sign) * weight
	}
}
