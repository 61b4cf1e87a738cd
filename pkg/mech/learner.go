package mech

import (
	"bytes"
	"encoding/gob"
	"math"
)

// What is expected before any lesson.
const (
	startReward = 0.7
	startTokens = 256
)

// Lesson is one fact about one provider on one query.
type Lesson struct {
	Provider string
	Query    int64     // the query's number; for an offline lesson, the number of the next query
	Features []float64 // the first is the constant 1
	Value    float64   // a reward, or with Length a count of output tokens
	Length   bool
	// PaperStage is the Outcome's: the paper's policy learns a reward in that stage only.
	PaperStage int
	// Offline marks a lesson that no decision led to.
	Offline bool
	// Retract takes back an earlier lesson with the same fields.
	Retract bool
}

func (l Lesson) weight() float64 {
	if l.Retract {
		return -1
	}
	return 1
}

// Learner learns each provider's reward and output length. It is not safe for concurrent use;
// the models that it returns are.
type Learner struct {
	state learned
}

// learned is a Learner's stored form.
type learned struct {
	Reward, Length *regression
	Paper          paperStages
}

// NewLearner returns a learner for features that are the constant 1 followed by blocks of the
// given sizes. How far to trust the features is learned for each block.
func NewLearner(blocks []int) *Learner {
	return &Learner{learned{
		Reward: newRegression(blocks, startReward, 0.4, spreads{CommonLevel: 0.5, OwnLevel: 0.15, Common: 0.05, Own: 0.03}),
		Length: newRegression(blocks, lengthScale(startTokens), 0.5, spreads{CommonLevel: 2, OwnLevel: 0.7, Common: 0.2, Own: 0.1}),
	}}
}

// lengthScale is the scale on which output length is learned. The square root tames the long tail,
// and unlike the logarithm gives back an unbiased mean: the prediction squared, plus its variance.
func lengthScale(tokens float64) float64 { return math.Sqrt(tokens / tokensPerUnit) }

const tokensPerUnit = 100 // makes lengths about as large as rewards

// Learn takes in a lesson. Its numbers must be finite.
func (l *Learner) Learn(lesson Lesson) {
	if lesson.Length {
		l.state.Length.learn(lesson, lengthScale(lesson.Value))
		return
	}
	l.state.Reward.learn(lesson, lesson.Value)
	if lesson.PaperStage > 0 {
		l.state.Paper = l.state.Paper.with(lesson)
	}
}

// Clone returns a learner that knows the same, and goes on apart.
func (l *Learner) Clone() *Learner {
	clone := new(Learner)
	encoded, _ := l.MarshalBinary() // its own types always encode, and decode
	_ = clone.UnmarshalBinary(encoded)
	return clone
}

// MarshalBinary encodes all that was learned. A learner restored from it goes on bit for bit alike.
func (l *Learner) MarshalBinary() ([]byte, error) {
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(l.state)
	return buffer.Bytes(), err
}

// UnmarshalBinary restores what MarshalBinary encoded.
func (l *Learner) UnmarshalBinary(data []byte) error {
	l.state = learned{}
	return gob.NewDecoder(bytes.NewReader(data)).Decode(&l.state)
}
