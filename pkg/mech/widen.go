package mech

import "slices"

// Widen makes room for features that were added at the end. Blocks must start with the learner's
// own; if it has no more than those, nothing happens. What was learned stays exactly as it is, as
// if the new features had been 0 in every sample so far.
func (l *Learner) Widen(blocks []int) {
	if len(blocks) <= len(l.reward.blocks) {
		return
	}
	added := blocks[len(l.reward.blocks):]
	l.reward.widen(added)
	l.length.widen(added)
	l.paper = slices.Clone(l.paper)
	for i := range l.paper {
		l.paper[i].fit = l.paper[i].fit.widened(ones(l.reward.size()))
	}
}

// widen appends blocks of the given sizes.
func (r *regression) widen(sizes []int) {
	for _, size := range sizes {
		r.blocks = append(r.blocks, block{size, square(r.scales.common), square(r.scales.own)})
	}
	_, own := r.penalties()
	r.penalty = slices.Concat(r.penalty, own[len(r.penalty):])
	r.common, r.prior = resized(r.common, len(own)), ridge{}
	for _, a := range r.arms {
		a.fit, a.published = a.fit.widened(r.penalty), false
		for i := range a.hosts {
			a.hosts[i].features = resized(a.hosts[i].features, len(own))
		}
		a.retired.widen(len(own))
		for i := range a.stages {
			a.stages[i].widen(len(own))
		}
	}
}

func (s *sums) widen(size int) {
	if s.moment != nil {
		s.gram, s.moment = resized(s.gram, triangle(size)), resized(s.moment, size)
	}
}

// widened returns a copy with a weight for each penalty. The new weights have had no sample.
func (r ridge) widened(penalties []float64) ridge {
	wide := newRidge(resized(r.weights, len(penalties)), penalties)
	copy(wide.inverse, r.inverse)
	return wide
}

// resized returns x cut to a size, or a copy padded to it with zeros.
func resized(x []float64, size int) []float64 {
	if len(x) >= size {
		return x[:size]
	}
	padded := make([]float64, size)
	copy(padded, x)
	return padded
}
