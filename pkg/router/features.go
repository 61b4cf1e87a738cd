package router

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/routerd/routerd/pkg/embed"
)

// featureScale is the precision at which features are stored: a byte or two each.
const featureScale = 1024

// features embeds the input, and rounds it to what will be stored, so that a decision and the
// lesson that it leads to see the same numbers.
func (p *pool) features(ctx context.Context, in embed.Input) (x []float64, packed []byte, err error) {
	x, err = p.embedder.Embed(ctx, in)
	packed = make([]byte, 0, 2*len(x))
	for i, value := range x {
		units := math.RoundToEven(value * featureScale)
		x[i], packed = units/featureScale, binary.AppendVarint(packed, int64(units))
	}
	return x, packed, err
}

func unpack(packed []byte) []float64 {
	x := make([]float64, 0, len(packed))
	for units, size := binary.Varint(packed); size > 0; units, size = binary.Varint(packed) {
		x, packed = append(x, float64(units)/featureScale), packed[size:]
	}
	return x
}
