package mech

// priorScales are what is expected before any sample, in the units of what is predicted.
// All but start are standard deviations.
type priorScales struct {
	start                 float64 // the prediction
	noise                 float64 // of one sample
	commonLevel, ownLevel float64 // of the constant's weight
	common, own           float64 // of any other, until the data say otherwise
}

// block is a run of features, with the estimated variances of their weights.
type block struct {
	size                        int
	commonVariance, ownVariance float64
}

const (
	// leastNoise keeps a target that never varies from looking infinitely certain.
	leastNoise = 0.05
	// maxUnitNoise is the largest standard deviation that a number from 0 to 1 can have.
	maxUnitNoise = 0.5
)

func (r *regression) noiseVariance() float64 { return r.noise.mean + square(leastNoise) }

// priorVariance widens a deviation for a target that is on a larger scale than rewards are.
func (r *regression) priorVariance(deviation float64) float64 {
	return square(deviation) * max(1, r.noise.mean/square(maxUnitNoise))
}

// penalties returns each feature's ridge penalties: the noise's variance over the weight's.
func (r *regression) penalties() (common, own []float64) {
	const least = 0.01 // keeps the matrices well conditioned
	noise := r.noiseVariance()
	add := func(commonVariance, ownVariance float64) {
		common, own = append(common, max(least, noise/commonVariance)), append(own, max(least, noise/ownVariance))
	}
	add(r.priorVariance(r.scales.commonLevel), r.priorVariance(r.scales.ownLevel))
	for _, b := range r.blocks {
		for range b.size {
			add(b.commonVariance, b.ownVariance)
		}
	}
	return common, own
}

// adapt re-estimates how large each block's weights tend to be, by one step of MacKay's evidence
// procedure: their summed squares over the number of them that the data have determined.
func (r *regression) adapt(commonPenalty []float64, covariance symmetric) {
	const (
		// priorWeights is how many determined weights the prior scales are worth. It is small,
		// or a provider's few tries could never show that it is a specialist.
		priorWeights = 0.15
		// caution discounts differences between providers, since chasing a false one costs traffic.
		caution = 0.8
	)
	first := 1
	for b := range r.blocks {
		block := &r.blocks[b]
		ownCount, ownSquares := priorWeights, priorWeights*r.priorVariance(r.scales.own)
		commonCount, commonSquares := priorWeights, priorWeights*r.priorVariance(r.scales.common)
		for j := first; j < first+block.size; j++ {
			commonCount += max(0, 1-commonPenalty[j]*covariance.row(j)[j])
			commonSquares += square(r.common[j])
			for _, a := range r.arms {
				determined := 1 - r.penalty[j]*a.fit.inverse.row(j)[j]
				ownCount += max(0, determined*(1-determined*r.penalty[j]*covariance.row(j)[j])) // less what the common weight took
				ownSquares += caution * square(a.fit.weights[j]-r.common[j])
			}
		}
		block.ownVariance, block.commonVariance = ownSquares/ownCount, commonSquares/commonCount
		first += block.size
	}
}

func square(x float64) float64 { return x * x }
