package simulate

import "github.com/routerd/routerd/pkg/mech"

// drawMode draws a trial, which is served at list price. While trials teach, nothing else explores.
func (b *Buyer) drawMode() mech.Mode {
	switch {
	case b.TrialShare == 0:
		return mech.Explore
	case b.rng.Float64() < b.TrialShare:
		return mech.ListPrice
	default:
		return mech.Exploit
	}
}

// holdTrial learns from the answers of the winner and of the other contestants.
func (b *Buyer) holdTrial(q Query, winner int) {
	var rewards []mech.Sample
	for _, i := range mech.Contestants(b.offers, []int{winner}, b.Contestants, b.rng) {
		sample := mech.Sample{Provider: b.offers[i].Provider, Query: b.served, Features: q.Features, Value: q.Answers[i].Reward, Explored: i != winner}
		rewards = append(rewards, sample)
		if sample.Value, sample.Length = q.Answers[i].Tokens, true; sample.Value > 0 {
			b.learner.Learn(sample)
		}
	}
	b.learner.LearnSideBySide(rewards)
	b.model = b.learner.Model()
}
