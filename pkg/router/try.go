package router

import (
	"context"

	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/runner"
)

// TryTrials makes a short, paid call to each provider of a pool through its trials' gateway, and one
// to its grader. report gets each callee in turn, with nil if it answered as a trial needs.
// The error is a fault in c. A pool without trials makes no call.
func TryTrials(ctx context.Context, name string, c PoolConfig, report func(callee string, err error)) error {
	p, err := pool.New(name, c, pool.Environment{})
	if err == nil && c.Trials != nil {
		runner.Try(ctx, p, report)
	}
	return err
}
