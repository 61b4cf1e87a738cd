package record

import (
	"bytes"
	"encoding/binary"
	"math"
)

// featureScale is the precision at which features are stored: a byte or two each.
const featureScale = 1024

// PackFeatures returns the stored form of x. It rounds x to that in place, so that a decision and
// the sample that it leads to see the same numbers. Zeros at the end are left out.
func PackFeatures(x []float64) []byte {
	packed := make([]byte, 0, 2*len(x))
	for i, value := range x {
		units := math.RoundToEven(value * featureScale)
		x[i], packed = units/featureScale, binary.AppendVarint(packed, int64(units))
	}
	return bytes.TrimRight(packed, "\x00") // no other number's varint ends in 0
}

// UnpackFeatures is the inverse of PackFeatures.
func UnpackFeatures(packed []byte) []float64 {
	x := make([]float64, 0, len(packed))
	for units, size := binary.Varint(packed); size > 0; units, size = binary.Varint(packed) {
		x, packed = append(x, float64(units)/featureScale), packed[size:]
	}
	return x
}
