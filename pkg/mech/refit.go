package mech

import "gonum.org/v1/gonum/floats"

// refit solves the regression afresh from its sums. If rounding has made that impossible,
// the updated solution stays.
func (r *regression) refit() {
	const longestWait = 2048
	r.nextRefit = r.samples + min(max(int64(len(r.arms)), r.samples/8), longestWait)

	// With each provider's own weights integrated out, its samples give the common weights
	// a precision of Λ - Λ·A⁻¹·Λ and evidence of Λ·A⁻¹·b, where A = Gram + Λ.
	size := len(r.common)
	common, own := r.penalties()
	inverses, moments := make([]symmetric, len(r.arms)), make([][]float64, len(r.arms))
	precision, evidence := newSymmetric(size), make([]float64, size)
	precision.addDiagonal(common)
	evidence[0] = common[0] * r.scales.start
	for n, a := range r.arms {
		total := a.total(size)
		total.gram.addDiagonal(own)
		inverse, ok := total.gram.inverse(size)
		if !ok {
			return
		}
		inverses[n], moments[n] = inverse, total.moment
		precision.addDiagonal(own)
		for i, alone := range inverse.times(total.moment) {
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
	r.common, r.penalty, r.prior = covariance.times(evidence), own, ridge{}

	priorShift := floats.MulTo(make([]float64, size), own, r.common)
	for n, a := range r.arms {
		floats.Add(moments[n], priorShift)
		a.fit, a.published = ridge{inverse: inverses[n], weights: inverses[n].times(moments[n])}, false
	}
	r.adapt(common, covariance)
}
