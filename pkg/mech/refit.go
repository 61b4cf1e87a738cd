package mech

import "gonum.org/v1/gonum/floats"

// refit solves the regression afresh from its sums. If rounding has made that impossible,
// the updated solution stays.
func (r *regression) refit() {
	const longestWait = 2048
	r.nextRefit = r.samples + min(max(int64(len(r.arms)), r.samples/8), longestWait)

	// With each provider's own weights integrated out, its samples give the common weights
	// a precision of Λ - Λ·A⁻¹·Λ, where A = Gram + Λ.
	size := r.size()
	common, own := r.penalties()
	inverses, precision := make([]symmetric, len(r.arms)), newSymmetric(size)
	precision.addDiagonal(common)
	for n, a := range r.arms {
		gram := a.gram(size)
		gram.addDiagonal(own)
		inverse, ok := gram.inverse(size)
		if !ok {
			return
		}
		inverses[n] = inverse
		precision.addDiagonal(own)
		for i := range size {
			for j, value := range inverse.row(i) {
				precision.row(i)[j] -= own[i] * value * own[j]
			}
		}
	}
	covariance, ok := precision.inverse(size)
	if !ok {
		return
	}
	r.penalty, r.prior = own, ridge{}
	for n, a := range r.arms {
		a.fit.inverse, a.published = inverses[n], false
	}
	r.solve(common[0], covariance)
	for round := 0; round < comparisonRounds && len(r.comparisons) > 0; round++ {
		for i := range r.comparisons {
			r.revise(&r.comparisons[i])
		}
		r.solve(common[0], covariance)
	}
	r.adapt(common, covariance)
}

// solve replaces the common weights and each arm's. An arm's samples give the common weights
// evidence of Λ·A⁻¹·b, where b is its moment.
func (r *regression) solve(levelPenalty float64, covariance symmetric) {
	moments, evidence := make([][]float64, len(r.arms)), make([]float64, r.size())
	evidence[0] = levelPenalty * r.scales.start
	for n, a := range r.arms {
		moments[n] = a.moment(r.size())
		for i, alone := range a.fit.inverse.times(moments[n]) {
			evidence[i] += r.penalty[i] * alone
		}
	}
	r.common = covariance.times(evidence)
	prior := floats.MulTo(make([]float64, r.size()), r.penalty, r.common)
	for n, a := range r.arms {
		floats.Add(moments[n], prior)
		a.fit.weights = a.fit.inverse.times(moments[n])
	}
}
