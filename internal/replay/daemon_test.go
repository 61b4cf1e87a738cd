package replay

import (
	"context"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestADaemonChoosesAsTheRouterInMemoryDoes(t *testing.T) {
	d, plan := daemontest.Start(t, specialistsYAML), specialists(150)
	plan.Seeds, plan.Warm, plan.Delay = 1, 0.1, 3
	got, err := Drive(t.Context(), d.Client, plan)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the daemon's utility", got.Router.Utility.Mean, mustRun(t, plan).Router.Utility.Mean)

	pool := d.Status().Pools[0]
	near(t, "the ledger's total", float64(pool.Totals.Money.PaymentNanousd)/1e9, got.Router.CostUSD.Mean*float64(got.Decisions))
	near(t, "the default value_usd", got.ValueUSD, pool.ValueUsd)
}

// unlucky is a client whose daemon dies just after one decision, and which later misses an acknowledgement.
type unlucky struct {
	routerdv1.RouterServiceClient
	daemon *daemontest.Daemon
	routed int
}

func (u *unlucky) Route(ctx context.Context, req *routerdv1.RouteRequest, _ ...grpc.CallOption) (*routerdv1.RouteResponse, error) {
	response, err := u.RouterServiceClient.Route(ctx, req)
	if u.routed++; u.routed == 20 {
		u.daemon.Kill()
		u.daemon.Start()
	}
	return response, err
}

func (u *unlucky) Feedback(ctx context.Context, _ ...grpc.CallOption) (routerdv1.RouterService_FeedbackClient, error) {
	stream, err := u.RouterServiceClient.Feedback(ctx)
	return &breaking{RouterService_FeedbackClient: stream}, err
}

type breaking struct {
	routerdv1.RouterService_FeedbackClient
	received int
}

func (b *breaking) Recv() (*routerdv1.FeedbackResponse, error) {
	response, err := b.RouterService_FeedbackClient.Recv()
	if b.received++; b.received == 30 {
		return nil, status.Error(codes.Unavailable, "the connection broke")
	}
	return response, err
}

func TestEachRewardIsCountedOnceOrReportedLost(t *testing.T) {
	d, plan := daemontest.Start(t, specialistsYAML), specialists(80)
	plan.Seeds = 1
	r, err := Drive(t.Context(), &unlucky{RouterServiceClient: d.Client, daemon: d}, plan)
	if err != nil {
		t.Fatal(err)
	}
	countedOnce(t, d, r)
}

// countedOnce checks a run during which the daemon was killed once. Only the decision then in flight may be lost.
func countedOnce(t *testing.T, d *daemontest.Daemon, r *Report) {
	t.Helper()
	pool := d.Status().Pools[0]
	if pool.Rewards != int64(r.Rewards.Acknowledged) || r.Rewards.Lost > 1 || r.Rewards.Acknowledged+r.Rewards.Lost != r.Decisions {
		t.Errorf("after %d decisions the daemon has %d rewards, and the replay counted %+v", r.Decisions, pool.Rewards, r.Rewards)
	}
	near(t, "the daemon's sum of rewards", pool.Totals.RewardSum, r.Rewards.Sum)
}
