package router

import "github.com/routerd/routerd/pkg/mech"

// Auction is a pool's configuration as package mech takes it, with the defaults filled in.
type Auction struct {
	Rules    mech.Rules
	ValueUSD float64
	// Offers holds each provider's id, prior and opening bid, in the order that breaks ties.
	Offers []mech.Offer
}

// Auction lets a program study the pool's auction without a router.
func (c PoolConfig) Auction() (Auction, error) {
	p, err := c.compile(DefaultPool, nil)
	if err != nil {
		return Auction{}, err
	}
	auction := Auction{Rules: p.rules, ValueUSD: p.valueUSD}
	for _, provider := range p.providers {
		auction.Offers = append(auction.Offers, mech.Offer{Provider: provider.Id, Prior: provider.prior, Bid: provider.openingBid})
	}
	return auction, nil
}
