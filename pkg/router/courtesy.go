package router

import "time"

const (
	// courtesyStep is how long a commit works between offers of its processor.
	courtesyStep = 50 * time.Microsecond
	// courtesyLimit bounds what one commit gives away, since on a busy machine anyone may take it.
	courtesyLimit = 5 * time.Millisecond
)

// courtesy keeps a commit from delaying Routes. The kernel often wakes a thread on the processor of
// the one that woke it, even if another is idle, and there it waits for the whole commit.
type courtesy struct {
	offered time.Time
	given   time.Duration
}

func (c *courtesy) giveWay() {
	if now := time.Now(); c.given < courtesyLimit && now.Sub(c.offered) > courtesyStep {
		yieldProcessor()
		c.offered = time.Now()
		c.given += c.offered.Sub(now)
	}
}
