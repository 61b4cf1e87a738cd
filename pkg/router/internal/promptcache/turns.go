package promptcache

const (
	// horizon is how many turns ahead are counted. Prices and quality are not known for longer.
	horizon = 20
	// maxConversations is when the counts are halved, so that they follow the traffic.
	maxConversations = 4096
)

// turnCounts counts, for each depth, the conversations that reached it and the turns that came after.
type turnCounts struct {
	reached, later [horizon]float64
}

func (c *turnCounts) add(depth int) {
	if depth < horizon {
		c.reached[depth]++
	}
	for earlier := max(depth-horizon, 0); earlier < min(depth, horizon); earlier++ {
		c.later[earlier]++
	}
	if c.reached[0] > maxConversations {
		for i := range horizon {
			c.reached[i], c.later[i] = c.reached[i]/2, c.later[i]/2
		}
	}
}

// ahead returns the expected number of turns after one at this depth. Until the counts say
// otherwise, a conversation is expected to go on for as long as it has lasted.
func (c *turnCounts) ahead(depth int) float64 {
	if depth >= horizon {
		return horizon
	}
	return min((c.later[depth]+priorCalls*float64(depth))/(c.reached[depth]+priorCalls), horizon)
}
