package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/pkg/mech"
)

// What the paper states.
const (
	// Dimensions is the length of a context.
	Dimensions        = 5
	providers         = 4
	contextVariance   = 0.2
	contextCovariance = 0.05
	costContextScale  = 0.15
)

// What the paper leaves open. Costs are in units of reward.
const (
	structureSeed = 1    // draws the directions, which all runs share
	rewardNoise   = 0.2  // the deviation of a Gaussian reward
	listCost      = 0.25 // at the mean context
	bidFloor      = 0.2
	bidSigma      = 0.5
	mu            = 0.05
)

var bidMedians = [providers]float64{0.45, 0.5, 0.55, 0.6}

// Rewards names a model of rewards.
type Rewards string

const (
	// Gaussian rewards have the mean θ·x.
	Gaussian Rewards = "gaussian"
	// Exponential rewards have the rate softplus(θ·x), so their mean is not linear in x.
	Exponential Rewards = "exponential"
	// Centered rewards are exponential ones less their overall mean, which the paper's policy has
	// no constant feature to learn. They are not in the paper.
	Centered Rewards = "centered"
)

// World is one run of the paper's experiment: four truthful bidders and a stream of queries.
type World struct {
	Offers []mech.Offer

	rewards       Rewards
	theta, prices [providers][]float64 // unit vectors: how value and list cost depend on the context
	rng           *rand.Rand
}

// NewWorld draws a run's bids, and the draws that Paper resamples them with.
func NewWorld(rewards Rewards, seed uint64) (*World, error) {
	w := &World{rewards: rewards, rng: NewRand(seed, 1)}
	structure := NewRand(structureSeed, 0)
	for i, median := range bidMedians {
		w.theta[i], w.prices[i] = Direction(structure), Direction(structure)
		prior, err := mech.LogNormalPrior(bidFloor, median, bidSigma)
		if err != nil {
			return nil, err
		}
		offer := mech.Offer{Provider: fmt.Sprint(i + 1), Prior: &prior, Draw: w.rng.Float64()}
		for offer.Bid < bidFloor || offer.Bid > 1 {
			offer.Bid = median * math.Exp(bidSigma*w.rng.NormFloat64())
		}
		w.Offers = append(w.Offers, offer)
	}
	return w, nil
}

// Next draws a query, whose features are the constant 1 and the context, and returns each
// provider's mean reward with it.
func (w *World) Next() (q Query, values [providers]float64) {
	q = Query{Features: Features(w.rng), Answers: make([]Answer, providers)}
	x := q.Features[1:]
	for i := range q.Answers {
		answer, signal := &q.Answers[i], floats.Dot(w.theta[i], x)
		answer.FixedCost = listCost * math.Exp(costContextScale*floats.Dot(w.prices[i], x))
		if w.rewards == Gaussian {
			values[i], answer.Reward = signal, signal+rewardNoise*w.rng.NormFloat64()
			continue
		}
		values[i] = 1 / math.Log1p(math.Exp(signal))
		answer.Reward = values[i] * w.rng.ExpFloat64()
		if w.rewards == Centered {
			const overallMean = 1.55
			values[i], answer.Reward = values[i]-overallMean, answer.Reward-overallMean
		}
	}
	return q, values
}

// Features returns the constant 1 and then one of the paper's Gaussian contexts.
func Features(rng *rand.Rand) []float64 {
	features := make([]float64, 1+Dimensions)
	features[0] = 1
	shared := math.Sqrt(contextCovariance) * rng.NormFloat64()
	for i := range Dimensions {
		features[1+i] = shared + math.Sqrt(contextVariance-contextCovariance)*rng.NormFloat64()
	}
	return features
}

// Direction returns a random unit vector as long as a context.
func Direction(rng *rand.Rand) []float64 {
	v := make([]float64, Dimensions)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	floats.Scale(1/floats.Norm(v, 2), v)
	return v
}
