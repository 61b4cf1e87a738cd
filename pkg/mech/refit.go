package mech

import "gonum.org/v1/gonum/floats"

// refit solves the regression afresh from its sums. If rounding has made that impossible,
// the updated solution stays.
func (r *regression) refit() {
	const longestWait = 2048
	r.NextRefit = r.Lessons + min(max(int64(len(r.Arms)), r.Lessons/8), longestWait)

	// With each provider's own weights integrated out, its lessons give the common weights
	// a precision of Λ - Λ·A⁻¹·Λ and evidence of Λ·A⁻¹·b, where A = Gram + Λ.
	size := len(r.Common)
	common, own := r.penalties()
	inverses, moments := make([]symmetric, len(r.Arms)), make([][]float64, len(r.Arms))
	precision, evidence := newSymmetric(size), make([]float64, size)
	precision.addDiagonal(common)
	evidence[0] = common[0] * r.Start
	for n, a := range r.Arms {
		total := a.total(size)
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
	r.Common, r.Penalty, r.blank = covariance.times(evidence), own, ridge{}

	pull := floats.MulTo(make([]float64, size), own, r.Common)
	for n, a := range r.Arms {
		floats.Add(moments[n], pull)
		a.Fit, a.published = ridge{Inverse: inverses[n], Weights: inverses[n].times(moments[n])}, false
	}
	r.adapt(common, covariance)
}
