package mech

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// symmetric is the lower triangle of a symmetric matrix, row after row.
type symmetric []float64

func newSymmetric(size int) symmetric { return make(symmetric, triangle(size)) }

// triangle returns how many numbers a symmetric matrix holds.
func triangle(size int) int { return size * (size + 1) / 2 }

// row returns row i up to and including the diagonal.
func (s symmetric) row(i int) []float64 { return s[i*(i+1)/2:][:i+1] }

func (s symmetric) addDiagonal(diagonal []float64) {
	for i, value := range diagonal {
		s.row(i)[i] += value
	}
}

// addOuter adds weight·x·xᵀ.
func (s symmetric) addOuter(weight float64, x []float64) {
	for i, xi := range x {
		if xi != 0 {
			floats.AddScaled(s.row(i), weight*xi, x[:i+1])
		}
	}
}

func (s symmetric) times(x []float64) []float64 {
	product := make([]float64, len(x))
	// Dot and AddScaled are assembly, and gonum's packed Spmv is not.
	for i, xi := range x {
		row := s.row(i)
		product[i] = floats.Dot(row, x[:i+1])
		if xi != 0 {
			floats.AddScaled(product[:i], xi, row[:i])
		}
	}
	return product
}

// quadratic returns xᵀ·s·x.
func (s symmetric) quadratic(x []float64) float64 {
	var sum float64
	for i, xi := range x {
		if xi != 0 {
			row := s.row(i)
			sum += xi * (2*floats.Dot(row, x[:i+1]) - xi*row[i])
		}
	}
	return max(sum, 0)
}

// inverse reports false if s is not positive definite. Many features are 0 in all of a pool's
// queries. Their rows hold only the diagonal, and are left out of the factorisation.
func (s symmetric) inverse(size int) (symmetric, bool) {
	inverse, coupled := newSymmetric(size), make([]bool, size)
	for i := range size {
		for j, value := range s.row(i)[:i] {
			if value != 0 {
				coupled[i], coupled[j] = true, true
			}
		}
	}
	var rows []int
	for i := range size {
		if diagonal := s.row(i)[i]; coupled[i] || !(diagonal > 0) {
			rows = append(rows, i)
		} else {
			inverse.row(i)[i] = 1 / diagonal
		}
	}
	n := len(rows)
	dense := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: max(1, n), Data: make([]float64, n*n)}
	for i, row := range rows {
		for j, column := range rows[:i+1] {
			dense.Data[j*n+i] = s.row(row)[column]
		}
	}
	factor, ok := lapack64.Potrf(dense)
	if ok {
		_, ok = lapack64.Potri(factor)
	}
	for i, row := range rows {
		for j, column := range rows[:i+1] {
			inverse.row(row)[column] = dense.Data[j*n+i]
		}
	}
	return inverse, ok
}

// sums are the sufficient statistics of a least-squares problem. The zero value is empty.
type sums struct {
	gram   symmetric // Σ x·xᵀ
	moment []float64 // Σ y·x
	count  float64
}

func (s *sums) allocate(size int) {
	if s.moment == nil {
		s.gram, s.moment = newSymmetric(size), make([]float64, size)
	}
}

// add takes in one sample with a weight, or takes it out again with the negative.
func (s *sums) add(x []float64, y, weight float64) {
	s.allocate(len(x))
	s.gram.addOuter(weight, x)
	floats.AddScaled(s.moment, weight*y, x)
	s.count += weight
}

func (s *sums) clone() sums { return sums{slices.Clone(s.gram), slices.Clone(s.moment), s.count} }

func (s *sums) merge(other sums) {
	if other.moment == nil {
		return
	}
	s.allocate(len(other.moment))
	floats.Add(s.gram, other.gram)
	floats.Add(s.moment, other.moment)
	s.count += other.count
}

// center removes what the samples say about the constant feature, and keeps what they say
// about how the target varies with the others.
func (s *sums) center() {
	if s.count < 1 || s.gram[0] <= 0 {
		*s = sums{}
		return
	}
	column := s.firstColumn()
	s.gram.addOuter(-1/column[0], column)
	floats.AddScaled(s.moment, -s.moment[0]/column[0], column)
}

// firstColumn returns Σ x, since the first feature is the constant 1.
func (s *sums) firstColumn() []float64 {
	column := make([]float64, len(s.moment))
	for i := range column {
		column[i] = s.gram.row(i)[0]
	}
	return column
}

// limit scales the sums down to the weight of at most count samples.
func (s *sums) limit(count float64) {
	if s.count > count {
		floats.Scale(count/s.count, s.gram)
		floats.Scale(count/s.count, s.moment)
		s.count = count
	}
}

// ridge is a solved ridge regression.
type ridge struct {
	inverse symmetric // of the Gram matrix plus the penalties
	weights []float64
}

// newRidge returns the solution before any sample.
func newRidge(prior, penalties []float64) ridge {
	inverse := newSymmetric(len(prior))
	for i, penalty := range penalties {
		inverse.row(i)[i] = 1 / penalty
	}
	return ridge{inverse: inverse, weights: slices.Clone(prior)}
}

func (r ridge) clone() ridge {
	return ridge{inverse: slices.Clone(r.inverse), weights: slices.Clone(r.weights)}
}

// update is the Sherman–Morrison step for a sample; a negative weight takes one out. It returns the
// error of the prediction made before it, and that prediction's variance in units of the noise's.
func (r ridge) update(x []float64, y, weight float64) (residual, leverage float64) {
	gain := r.inverse.times(x)
	residual, leverage = y-floats.Dot(r.weights, x), floats.Dot(gain, x)
	variance := residualVariance(leverage, weight)
	floats.AddScaled(r.weights, weight*residual/variance, gain)
	r.inverse.addOuter(-weight/variance, gain)
	return residual, leverage
}

// residualVariance stays positive when a sample is taken out, but for rounding.
func residualVariance(leverage, weight float64) float64 { return max(1+weight*leverage, 1e-9) }
