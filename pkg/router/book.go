package router

import (
	"bytes"
	"errors"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// addDecision stores a decision, and reports false if it is a repeat or has expired.
func (c *change) addDecision(d decision) bool {
	if c.hasExpired(d.Id) {
		return false
	}
	if bytes.Compare(d.Id, c.newest) > 0 { // ids nearly always rise, which saves a search
		c.newest = d.Id
	} else if earlier, known := c.decision(d.Id, nil); known {
		if earlier.StandIn {
			c.replaceStandIn(earlier, d)
		}
		return earlier.StandIn
	}
	pool := c.pool(d.roster.Pool)
	c.progress.Decisions++
	pool.Decisions++
	addEntry(&pool.Reasons, int32(d.Reason), 1)
	c.store(d)
	c.deliverWaiting(d.Id)
	return true
}

// store writes a decision, and adds its estimates and its report to the totals.
func (c *change) store(d decision) {
	put(c.tx, state.Decisions, d.Id, d.Decision)
	if !d.StandIn {
		c.useBranch(d.roster)
		pool := c.pool(d.roster.Pool)
		pool.Carried = pool.Carried || d.Carried
		if d.Winner != mech.Nobody {
			d.expect(ensure(&pool.Estimate), d.Winner, d.Share)
			for i, sum := range c.ifAlways(d.roster) {
				d.expect(sum, int32(i), 1)
			}
		}
		enrol(pool, d)
	}
	c.book(d, 1)
}

// newestID returns the highest id that was ever stored, or nil.
func newestID(tx *state.Tx, progress *record.Progress) []byte {
	newest := progress.Horizon
	tx.ScanBackward(state.Decisions, func(id, _ []byte) bool {
		newest = bytes.Clone(id)
		return false
	})
	return newest
}

// ifAlways returns, for each of a roster's providers, what is expected had it served everything.
func (c *change) ifAlways(roster *record.Roster) []*record.Expectation {
	if c.expectationsOf != roster {
		c.expectationsOf, c.expectations = roster, nil
		for _, listing := range roster.Providers {
			c.expectations = append(c.expectations, ensure(&ensureEntry(&c.pool(roster.Pool).Providers, listing.Id).IfAlways))
		}
	}
	return c.expectations
}

func (c *change) hasExpired(id []byte) bool { return bytes.Compare(id, c.progress.Horizon) <= 0 }

func (c *change) addFeedback(f *record.Feedback) result {
	id, _ := parseID(f.Event.DecisionId)
	before, found := c.decision(id, f.Pools)
	switch {
	case found:
	case before.Decision == nil && c.hasExpired(id):
		return result{status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	case before.Decision == nil && f.MayWait:
		return c.addEarlyFeedback(id, f)
	default:
		return result{status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	}
	after, _ := c.decision(id, f.Pools) // a copy to change
	changed, err := after.hear(f.Event)
	if changed {
		err = checkRoom(c.pool(after.roster.Pool), before.money(), after.money())
	}
	answer := acknowledge(changed, err)
	answer.pool, answer.span = after.roster.Pool, after.Span
	if answer.status != routerdv1.AckStatus_ACK_STATUS_APPLIED {
		return answer
	}
	put(c.tx, state.Decisions, id, after.Decision)
	c.book(before, -1)
	c.book(after, 1)
	c.reteach(before, after)

	n := news{after, f.Event, c.now}
	c.news = append(c.news, n)
	pool := c.pool(answer.pool)
	if isFailure(f.Event.Outcome) {
		ensureEntry(&pool.Providers, n.subject()).Failures++
	} else if f.Event.Reward != nil {
		pool.LastRewardTime = c.now.UnixNano()
	}
	return answer
}

// hear adds an event to the decision's report.
func (d decision) hear(e *routerdv1.FeedbackEvent) (news bool, err error) {
	if e.Provider != "" && find(d.roster, e.Provider) == mech.Nobody {
		return false, notInPool(e.Provider, d.roster.Pool)
	}
	if e.Provider == "" && (d.server() == "" || d.Winner == mech.Nobody && isFailure(e.Outcome)) {
		return false, errors.New("provider: nobody won this decision, so say who was called")
	}
	return merge(ensure(&d.Report), d.providerID(d.Winner), e)
}

func acknowledge(news bool, err error) result {
	switch {
	case err != nil:
		return refused(err)
	case news:
		return result{status: routerdv1.AckStatus_ACK_STATUS_APPLIED}
	default:
		return result{status: routerdv1.AckStatus_ACK_STATUS_DUPLICATE}
	}
}

// book adds all that follows from a decision's report to the totals, or with a sign of -1 takes it
// out. Feedback takes out the old report and adds the new, so its order does not matter.
func (c *change) book(d decision, sign int64) {
	if d.server() == "" {
		return
	}
	pool := c.pool(d.roster.Pool)
	provider := ensureEntry(&pool.Providers, d.server())
	arm := armOf(pool, d)
	totals := routerdv1.Totals{Decisions: 1}
	switch d.settlement() {
	case routerdv1.Settlement_SETTLEMENT_FAILED:
		totals.Failed = 1
	case routerdv1.Settlement_SETTLEMENT_SETTLED:
		usage := d.usage()
		totals.Settled, totals.Money = 1, d.money()
		totals.InputTokens, totals.OutputTokens = int64(usage.InputTokens), int64(usage.OutputTokens)
		totals.CachedInputTokens = int64(usage.CachedInputTokens)
		addSpend(pool, d.time(), sign*totals.Money.PaymentNanousd)
		if arm != nil {
			addSample(ensure(&arm.CostUsd), toUSD(totals.Money.PaymentNanousd), sign)
		}
	default:
		totals.Unsettled = 1
		if d.HoldUntil > c.now.Unix() {
			addEntry(&pool.Holds, d.HoldUntil, sign*d.HoldNanousd)
		}
	}
	if reward := d.reward(); reward != nil {
		totals.Rewards, totals.RewardSum = 1, *reward
		if arm != nil {
			addSample(ensure(&arm.Reward), *reward, sign)
		}
	}
	for _, b := range pool.Branches {
		if d.teaches() && !d.failed() && heeds(b, d.roster, d.Time) {
			addEntry(&b.Attempts, d.server(), sign)
			addEntry(&b.Answered, d.server(), sign*totals.Rewards)
		}
	}
	if d.open() {
		pool.Open += sign
	}
	addTotals(ensure(&provider.Totals), &totals, sign)
	addTotals(c.ledgerEntry(d), &totals, sign)
}
