package report

import (
	"time"

	"github.com/routerd/routerd/pkg/router/internal/finding"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/warning"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Assess adds the finding and the warnings to a status that Describe has filled in.
func Assess(s *routerdv1.PoolStatus, p *pool.Pool, stored *record.Pool, now time.Time) {
	if p.List.KeepProvider != "" {
		s.ValueUsd = 0
	}
	finding.Describe(s, stored, p.List)
	warning.Describe(s, warning.Facts{
		Signals: stored.GetSignals(), Now: now, TrialShare: p.Trials.Share, RuledOut: quality.RecentOf(stored.GetQuality(), p.List).RuledOut(),
	})
}
