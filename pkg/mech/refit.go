package mech

import (
	"fmt"
	"gonum.org/v1/gonum/floats"
)

// Penalties are ridge penalties: a penalty of 20 is worth 20 lessons that found no effect.
var (
	commonLevelPenalty = knob("cl", 0.5)
	ownLevelPenalty    = knob("ol", 4)
	hyperWeight        = knob("hw", 2)
	featWeight         = knob("fw", 1e9)
)

func commonPenalty(b, size int) float64 {
	return knob(fmt.Sprint("c", b), []float64{20, 20, 100, 10, 10}[b])
}
func ownPenalty(b, size int) float64 {
	return knob(fmt.Sprint("o", b), []float64{60, 40, 200, 20, 20}[b])
}

// refit solves the regression afresh from its sums.
func (r *regression) refit() {
	const longestWait = 2048
	r.NextRefit = r.Lessons + min(max(int64(len(r.Arms)), r.Lessons/10), longestWait)

	size := len(r.Common)
	own := r.OwnPenalty
	inverses, moments := make([]symmetric, len(r.Arms)), make([][]float64, len(r.Arms))
	precision, evidence := newSymmetric(size), make([]float64, size)
	precision.addDiagonal(r.CommonPenalty)
	evidence[0] = r.CommonPenalty[0] * r.Start
	for n, a := range r.Arms {
		var total sums
		total.allocate(size)
		total.merge(a.Retired)
		for _, stage := range a.Stages {
			total.merge(stage)
		}
		total.Gram.addDiagonal(own)
		inverse, ok := total.Gram.inverse(size)
		if !ok {
			return
		}
		inverses[n], moments[n] = inverse, total.Moment
		precision.addDiagonal(own)
		for i, alone := range inverse.times(total.Moment) {
			evidence[i] += own[i] * alone
			for j, value := range inverse.row(i) {
				precision.row(i)[j] -= own[i] * value * own[j]
			}
		}
	}
	covariance, ok := precision.inverse(size)
	if !ok {
		return
	}
	r.Common = covariance.times(evidence)

	pull := floats.MulTo(make([]float64, size), own, r.Common)
	for n, a := range r.Arms {
		floats.Add(moments[n], pull)
		a.Fit, a.published = ridge{Inverse: inverses[n], Weights: inverses[n].times(moments[n])}, false
	}
	r.adapt(covariance)
	r.blank = ridge{}
}

func (r *regression) adapt(covariance symmetric) {
	noise := r.Noise.Mean + leastNoise*leastNoise
	own, common := append([]float64{}, r.OwnPenalty...), append([]float64{}, r.CommonPenalty...)
	first := 1
	for b, size := range r.Blocks {
		var ownUsed, ownSq, comUsed, comSq float64
		us, sq := make([]float64, size), make([]float64, size)
		for j := first; j < first+size; j++ {
			comUsed += 1 - common[j]*covariance.row(j)[j]
			comSq += r.Common[j] * r.Common[j] / noise
			for _, a := range r.Arms {
				used := 1 - own[j]*a.Fit.Inverse.row(j)[j]
				us[j-first] += max(0, used*(1-used*own[j]*covariance.row(j)[j]))
				d := a.Fit.Weights[j] - r.Common[j]
				sq[j-first] += d * d / noise
			}
			ownUsed += us[j-first]
			ownSq += sq[j-first]
		}
		o := (ownUsed + hyperWeight) / (ownSq + hyperWeight/ownPenalty(b, size))
		for j := first; j < first+size; j++ {
			own[j] = max(0.1, (us[j-first]+featWeight)/(sq[j-first]+featWeight/o))
			common[j] = max(0.1, (comUsed+hyperWeight)/(comSq+hyperWeight/commonPenalty(b, size)))
		}
		first += size
	}
	r.OwnPenalty, r.CommonPenalty = own, common
}
