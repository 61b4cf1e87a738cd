package embed

import (
	"crypto/sha256"
	_ "embed" // for the landmarks
	"fmt"
	"strings"

	"gonum.org/v1/gonum/floats"
)

//go:embed landmarks.txt
var landmarkFile string

// landmarks are typical requests on many subjects, the broadest first.
var landmarks = strings.FieldsFunc(landmarkFile, func(r rune) bool { return r == '\n' || r == '\r' })

// reduction shortens a model's vector to how far it leans toward each of the first few landmarks,
// seen from the mean of them all. That centres any model's vectors without a sample of traffic.
// Unlike principal components, it barely moves when an endpoint's numbers differ in the last digits.
type reduction struct {
	directions [][]float64 // of unit length
	offsets    []float64   // the landmarks' mean along each direction
}

// newReduction takes a model's vectors of all the landmarks.
func newReduction(vectors [][]float64, dimensions int) *reduction {
	mean := make([]float64, len(vectors[0]))
	for _, v := range vectors {
		floats.AddScaled(mean, 1/float64(len(vectors)), v)
	}
	r := &reduction{}
	for _, v := range vectors[:dimensions] {
		direction := floats.SubTo(make([]float64, len(v)), v, mean)
		toUnit(direction)
		r.directions = append(r.directions, direction)
		r.offsets = append(r.offsets, floats.Dot(direction, mean))
	}
	return r
}

func (r *reduction) inputSize() int { return len(r.directions[0]) }

// apply is affine, so the mean of reduced vectors is the reduced mean.
func (r *reduction) apply(v, into []float64) {
	for i, direction := range r.directions {
		into[i] = floats.Dot(direction, v) - r.offsets[i]
	}
}

func reductionIdentity(dimensions int) string {
	digest := sha256.Sum256([]byte(strings.Join(landmarks, "\n")))
	return fmt.Sprintf("landmarks-%x/%d", digest[:4], dimensions)
}

// toUnit scales v to unit length. A vector that is zero but for rounding stays short.
func toUnit(v []float64) { shrinkToUnit(v, 1e-9) }
