package telemetry

import (
	"go.opentelemetry.io/otel/attribute"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func observeQuality(status *pb.PoolStatus, pool attribute.KeyValue, observe observeFunc) {
	observe("warnings", float64(len(status.GetWarnings())), pool)
	for _, p := range status.GetProblems() {
		observe("warning", 1, pool, attribute.String("kind", p.GetKind()), attribute.String("provider", p.GetProvider()))
	}
	q := status.GetQuality()
	if saving := q.GetSaving(); saving != nil {
		labels := []attribute.KeyValue{pool, attribute.String("reference", q.GetReference()), attribute.Bool("measured", saving.GetMeasured())}
		observe("quality.reward_share", saving.GetRewardShare(), labels...)
		observe("quality.cost_share", saving.GetCostShare(), labels...)
	}
	if keep := q.GetKeep(); keep != nil {
		observe("quality.moved_share", keep.GetMoved(), pool)
	}
}
