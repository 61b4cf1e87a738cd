package mech

// spreads are prior standard deviations of weights, in the units of what is predicted.
type spreads struct {
	CommonLevel, OwnLevel float64 // of the constant's weight
	Common, Own           float64 // of any other, until the data say otherwise
}

// block is a run of features, with the estimated variances of their weights.
type block struct {
	Size                        int
	CommonVariance, OwnVariance float64
}

const (
	// leastNoise keeps a target that never varies from looking infinitely certain.
	leastNoise = 0.05
	// maxUnitNoise is the largest standard deviation that a number from 0 to 1 can have.
	maxUnitNoise = 0.5
)

func (r *regression) noiseVariance() float64 { return r.Noise.Mean + square(leastNoise) }

// priorVariance widens a spread for a target that is on a larger scale than rewards are.
func (r *regression) priorVariance(spread float64) float64 {
	return square(spread) * max(1, r.Noise.Mean/square(maxUnitNoise))
}

// penalties returns each feature's ridge penalties: the noise's variance over the weight's.
func (r *regression) penalties() (common, own []float64) {
	const least = 0.01 // keeps the matrices well conditioned
	noise := r.noiseVariance()
	add := func(commonVariance, ownVariance float64) {
		common, own = append(common, max(least, noise/commonVariance)), append(own, max(least, noise/ownVariance))
	}
	add(r.priorVariance(r.Spreads.CommonLevel), r.priorVariance(r.Spreads.OwnLevel))
	for _, b := range r.Blocks {
		for range b.Size {
			add(b.CommonVariance, b.OwnVariance)
		}
	}
	return common, own
}

// adapt re-estimates how large each block's weights tend to be, by one step of MacKay's evidence
// procedure: their summed squares over the number of them that the data have determined.
func (r *regression) adapt(commonPenalty []float64, covariance symmetric) {
	const (
		// priorWeights is how many determined weights the prior spreads are worth. It is small,
		// or a provider's few tries could never show that it is a specialist.
		priorWeights = 0.15
		// caution discounts differences between providers, since chasing a false one costs traffic.
		caution = 0.8
	)
	first := 1
	for b := range r.Blocks {
		block := &r.Blocks[b]
		ownCount, ownSquares := priorWeights, priorWeights*r.priorVariance(r.Spreads.Own)
		commonCount, commonSquares := priorWeights, priorWeights*r.priorVariance(r.Spreads.Common)
		for j := first; j < first+block.Size; j++ {
			commonCount += max(0, 1-commonPenalty[j]*covariance.row(j)[j])
			commonSquares += square(r.Common[j])
			for _, a := range r.Arms {
				determined := 1 - r.Penalty[j]*a.Fit.Inverse.row(j)[j]
				ownCount += max(0, determined*(1-determined*r.Penalty[j]*covariance.row(j)[j])) // less what the common weight took
				ownSquares += caution * square(a.Fit.Weights[j]-r.Common[j])
			}
		}
		block.OwnVariance, block.CommonVariance = ownSquares/ownCount, commonSquares/commonCount
		first += block.Size
	}
}

func square(x float64) float64 { return x * x }
