package choose

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/money"
)

// estimate asks the model about every provider, and prices the answers.
func (q *query) estimate() {
	providers := q.pool.Providers
	q.terms = money.TermsOf(q.request.GetTraits(), q.state.Now)
	for i, counters := range q.state.Counters {
		q.offers[i].Provider, q.offers[i].Attempts, q.offers[i].Answered = providers[i].Id, counters.Attempts, counters.Answered
		q.offers[i].Model = providers[i].Model
	}
	q.state.Model.EstimateAll(q.offers, q.request.Features, func(i int) *float64 { return providers[i].Quality })
	for i := range providers {
		p, offer := &providers[i], &q.offers[i]
		offer.Incumbent = p.Id == q.state.Session.Provider
		if p.Prior != nil {
			offer.Prior, offer.Bid = p.Prior, p.Bid(q.state.Counters[i].Stored)
			if q.pool.Rules.Policy == mech.Paper {
				offer.Draw = q.lastingDraw(p.Id)
			}
		}
		q.price(i)
	}
}

// price sets a provider's expected and worst cost.
func (q *query) price(i int) {
	p, offer, c := &q.pool.Providers[i], &q.offers[i], &q.candidates[i]
	output, worstOutput := offer.OutputTokens, offer.OutputTokens
	if limit := float64(q.request.GetMaxOutputTokens()); limit > 0 {
		output, worstOutput = min(output, limit), limit
	}
	traits := q.request.GetTraits()
	output *= float64(max(traits.GetAnswers(), 1))
	c.costUSD, c.meanUSD = q.expectedCost(i, output)
	c.worstUSD = money.WorstUSD(p.Listing, q.terms, traits, q.request.Tokens, worstOutput) * q.pool.Rules.WorstShare(p.Prior)
}

// lastingDraw returns a uniform draw that stays the same for a subject, across restarts too.
func (q *query) lastingDraw(subject string) float64 {
	secret := q.state.Secret
	if q.pool.Seed != nil {
		secret = binary.BigEndian.AppendUint64(nil, *q.pool.Seed)
	}
	return unitHash(string(secret) + q.pool.Name + "\x00" + subject)
}

// unitHash maps text to a number from 0 up to 1.
func unitHash(text string) float64 {
	sum := sha256.Sum256([]byte(text))
	return float64(binary.BigEndian.Uint64(sum[:])>>11) / (1 << 53)
}
