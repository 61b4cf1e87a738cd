package choose

import (
	"math/rand/v2"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/session"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// pinnedTo returns the only provider that can read the request's state, or mech.Nobody.
// A caller that allows just one provider knows better than the table of conversations.
func (q *query) pinnedTo() int {
	if q.state.Session.Pin != record.Pin_PIN_HELD || len(q.request.GetAllow()) == 1 {
		return mech.Nobody
	}
	return q.pool.List.Index(q.state.Session.Provider)
}

// keeper returns the eligible provider that should have the request whatever the scores, or mech.Nobody.
func (q *query) keeper() int {
	keeper := mech.Nobody
	switch s := &q.state.Session; s.Pin {
	case record.Pin_PIN_HELD, record.Pin_PIN_SHARED_ID:
		keeper = q.pool.List.Index(s.Provider)
	case record.Pin_PIN_UNKNOWN: // it began before routerd saw it, so most likely on the provider that was used then
		keeper = q.reference()
	case record.Pin_PIN_UNSPECIFIED:
	}
	if keeper != mech.Nobody && q.offers[keeper].Excluded {
		return mech.Nobody
	}
	return keeper
}

// keep overrules a choice that would break a conversation.
func (q *query) keep(c choice) choice {
	keeper := q.keeper()
	if keeper == mech.Nobody || c.Winner == keeper || c.overBudget {
		return c
	}
	if c.reason == routerdv1.Reason_REASON_SHADOW && q.pinnedTo() == mech.Nobody {
		return c
	}
	c.assign(keeper, routerdv1.Reason_REASON_SESSION)
	c.suspect = nil
	if q.floor.on {
		c.shadow = keeper
	}
	return c
}

// armDraw returns the number, from 0 up to 1, that puts the request in an arm of the comparison.
// A conversation keeps its number, on every replica.
func (q *query) armDraw(rng *rand.Rand) float64 {
	if q.drawn == 0 {
		q.drawn = q.conversationDraw(rng)
	}
	return q.drawn
}

func (q *query) conversationDraw(rng *rand.Rand) float64 {
	draw := rng.Float64()
	switch id := q.request.GetSessionId(); {
	case q.state.Session.Draw != 0:
		draw = float64(q.state.Session.Draw)
	case id != "" && !q.request.GetTraits().GetFirstTurn(): // else a common opening would always be in one arm
		return unitHash(q.pool.Name + "\x00" + id)
	}
	q.keptDraw = float32(draw)
	return draw
}

// turn returns the decision's place in its conversation, or nil if it has none.
func (q *query) turn(winner int) *record.Turn {
	s, history := &q.state.Session, record.NameKey(q.request.GetTraits().GetHeldHistory())
	if q.state.SessionKey == 0 && history == 0 {
		return nil
	}
	pin := s.Pin
	if pin == record.Pin_PIN_HELD && winner != q.pool.List.Index(s.Provider) { // the holder has left the pool, say
		pin = record.Pin_PIN_UNKNOWN
	}
	return &record.Turn{
		History: history, Pin: pin, Depth: int32(s.Depth), Openings: int32(s.Openings),
		SeenTokens: int32(s.Tokens), Stale: s.Stale, Draw: q.keptDraw,
		Alias: session.AliasKey(q.state.SessionKey, q.request.GetTraits()),
	}
}
