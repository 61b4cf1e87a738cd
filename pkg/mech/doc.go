// Package mech is routerd's mathematics: what is learned about providers, who wins a query,
// and what the winner is paid. It has no clock, disk or global randomness, so the same calls
// give the same results in the daemon, in a replay and in a simulation.
//
// A [Learner] takes samples and yields an immutable [Model]. The model gives an [Estimate] for
// each provider, and [Rules.Decide] turns the providers' offers into an [Outcome].
//
// Costs are in units of reward: money divided by what a reward of 1 is worth.
// Bids and payments are shares of list price.
//
// "The paper" is Patra, Damle, Padala and Gujar, "Truthful Reverse Auctions for Adaptive
// Selection via Contextual Multi-Armed Bandits", AAMAS 2026.
package mech
