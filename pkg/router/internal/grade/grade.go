// Package grade has the three graders: checks, a judge and a webhook. It does no I/O: for the last
// two it writes the request and reads the reply.
package grade

import "fmt"

// scale turns n scores from 0 to top into rewards. One score out of place spoils them all, since
// the grader has then used another scale or lost count.
func scale(scores []*float64, n int, top float64) ([]*float64, error) {
	if len(scores) != n {
		return nil, fmt.Errorf("it gave %d grades for %d answers", len(scores), n)
	}
	for _, score := range scores {
		if score == nil {
			continue
		}
		if *score < 0 || *score > top {
			return nil, fmt.Errorf("it gave a grade of %v, which is not from 0 to %v", *score, top)
		}
		*score /= top
	}
	return scores, nil
}
