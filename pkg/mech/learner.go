package mech

import (
	"cmp"
	"math"
)

// What is expected before any sample.
const (
	startReward = 0.7
	startTokens = 256
)

// Rewards' scales are those of the public sets: models differ by up to 0.2 on average, and by far less
// on any one feature. The data soon replace all but the two for the level.
var (
	rewardPrior = priorScales{start: startReward, noise: 0.4, commonLevel: 0.5, ownLevel: 0.14, common: 0.035, own: 0.025}
	lengthPrior = priorScales{start: lengthScale(startTokens), noise: 0.5, commonLevel: 2, ownLevel: 0.7, common: 0.2, own: 0.1}
)

// Sample is one fact about one provider on one query: a reward, or the length of an answer.
type Sample = Lesson

// Lesson is the older name of [Sample].
type Lesson struct {
	Provider string
	// Model names what the provider serves, if others may serve it too. They then share what is learned.
	Model    string
	Query    int64     // the query's number; for an offline sample, the number of the next query
	Features []float64 // the first is the constant 1
	Value    float64   // a reward, or with Length a count of output tokens
	Length   bool
	// Weight is how many ordinary samples it counts for; 0 means 1.
	Weight float64
	// Explored marks a provider that was called in order to learn, and not as the best estimate.
	Explored bool
	// PaperStage is the Outcome's: the paper's policy learns a reward in that stage only.
	PaperStage int
	// Offline marks a sample that no decision led to.
	Offline bool
	// Retract takes back an earlier sample with the same fields.
	Retract bool
}

func (l Sample) weight() float64 {
	if l.Retract {
		return -cmp.Or(l.Weight, 1)
	}
	return cmp.Or(l.Weight, 1)
}

func (l Sample) model() string { return cmp.Or(l.Model, l.Provider) }

// Learner learns each provider's reward and output length. It is not safe for concurrent use;
// the models that it returns are.
type Learner struct {
	reward, length *regression
	paper          paperStages
	feedback       feedback
}

// NewLearner returns a learner for features that are the constant 1 followed by blocks of the
// given sizes. How far to trust the features is learned for each block.
func NewLearner(blocks []int) *Learner {
	return &Learner{reward: newRegression(blocks, rewardPrior), length: newRegression(blocks, lengthPrior)}
}

// lengthScale is the scale on which output length is learned. The square root tames the long tail,
// and unlike the logarithm gives back an unbiased mean: the prediction squared, plus its variance.
func lengthScale(tokens float64) float64 { return math.Sqrt(tokens / tokensPerUnit) }

const tokensPerUnit = 100 // makes lengths about as large as rewards

// Learn takes in a sample. Its numbers must be finite. Features that it lacks at the end count as 0.
func (l *Learner) Learn(sample Sample) {
	sample.Features = resized(sample.Features, l.reward.size())
	if sample.Length {
		l.learnLength(sample)
		return
	}
	l.feedback.note(sample)
	l.reward.learn(sample, sample.Value, 1)
	if sample.PaperStage > 0 {
		l.paper = l.paper.with(sample)
	}
}

// learnLength cuts a length to a multiple of what was expected. One wild report then weighs like a
// few long answers, and a real change still comes through in a few samples.
func (l *Learner) learnLength(sample Sample) {
	const (
		maxMultiple    = 8
		alwaysBelieved = 1024 // tokens
	)
	a := l.length.arm(sample.model())
	l.length.adopt(a, sample.Provider)
	expected := lengthModel{weights: a.fit.weights, variance: a.noise.mean}.tokens(sample.Provider, sample.Features)
	limit := max(alwaysBelieved, maxMultiple*expected)
	if sample.Retract && sample.Value > limit {
		return // what it was cut to is not known, and more must not be taken out than went in
	}
	l.length.learn(sample, lengthScale(min(sample.Value, limit)), 1)
}
