package mech

// term is a feature that is not zero, as fewer than half are.
type term struct {
	index int
	value float64
}

func appendNonzero(terms []term, x []float64) []term {
	for i, value := range x {
		if value != 0 {
			terms = append(terms, term{i, value})
		}
	}
	return terms
}

// lanes is how many matrices share a pass. Their sums do not depend on one another, so the
// processor works on them side by side.
const lanes = 4

// quadratics returns xᵀ·s·x for matrices of one size. It is the inner loop of a decision.
func quadratics(s [lanes]symmetric, x []term) (sums [lanes]float64) {
	for n, t := range x {
		a := s[0].row(t.index)
		start := t.index * (t.index + 1) / 2
		sa, sb, sc, sd := rowSums(a, s[1][start:], s[2][start:], s[3][start:], x[:n])
		diagonal := start + t.index
		sums[0] += t.value * (2*sa + t.value*s[0][diagonal])
		sums[1] += t.value * (2*sb + t.value*s[1][diagonal])
		sums[2] += t.value * (2*sc + t.value*s[2][diagonal])
		sums[3] += t.value * (2*sd + t.value*s[3][diagonal])
	}
	for i := range sums {
		sums[i] = max(sums[i], 0)
	}
	return sums
}

// rowSums multiplies each of four rows by x.
func rowSums(a, b, c, d []float64, x []term) (sa, sb, sc, sd float64) {
	b, c, d = b[:len(a)], c[:len(a)], d[:len(a)] // one bounds check then serves all
	for _, t := range x {
		sa += a[t.index] * t.value
		sb += b[t.index] * t.value
		sc += c[t.index] * t.value
		sd += d[t.index] * t.value
	}
	return sa, sb, sc, sd
}
