package otlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/routerd/routerd/pkg/router"
)

// Evaluation names the evaluation whose scores are one pool's rewards.
// The tags are the keys of the configuration file.
type Evaluation struct {
	Name  string    `yaml:"name"`  // its gen_ai.evaluation.name
	Range []float64 `yaml:"range"` // the worst score and the best; [0, 1]
	Pool  string    `yaml:"pool"`  // default
}

// Validate reports the first fault. The error starts with the path of its key.
func Validate(evaluations []Evaluation, pools map[string]router.PoolConfig) error {
	seen := map[[2]string]bool{}
	for i, e := range evaluations {
		var err error
		key := [2]string{e.pool(), e.Name}
		switch _, known := pools[e.pool()]; {
		case e.Name == "":
			err = errors.New("name: is required: the gen_ai.evaluation.name of the scores")
		case !known:
			err = fmt.Errorf("pool: there is no pool %q", e.pool())
		case seen[key]:
			err = fmt.Errorf("name: %q is given twice for pool %q", e.Name, e.pool())
		case e.Range != nil && (len(e.Range) != 2 || !isSpan(e.Range[1]-e.Range[0])):
			err = errors.New("range: must be the worst score and the best, such as [1, 5]")
		}
		if err != nil {
			return fmt.Errorf("evaluations[%d].%w", i, err)
		}
		seen[key] = true
	}
	return nil
}

func isSpan(width float64) bool { return width != 0 && !math.IsNaN(width) && !math.IsInf(width, 0) }

func (e Evaluation) pool() string { return cmp.Or(e.Pool, router.DefaultPool) }

// reward scales a score. One outside the range is refused: the range is then wrong for all of them.
func (e Evaluation) reward(score float64) (float64, error) {
	worst, best := 0.0, 1.0
	if e.Range != nil {
		worst, best = e.Range[0], e.Range[1]
	}
	if reward := (score - worst) / (best - worst); reward >= 0 && reward <= 1 {
		return math.Abs(reward), nil // not -0
	}
	return 0, fmt.Errorf("the score %v is outside the configured range [%v, %v]", score, worst, best)
}
