package router_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/trust"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const capped = `
pools:
  default:
    seed: 1
    budget: {cap_usd: 1, period: day, at_cap: refuse}
    providers:
      - {id: cheap, price: {input: 1, output: 2}}
      - {id: dear, price: {input: 30, output: 60}}
`

func TestMissingUsageIsEstimatedAndGivesWayToRealUsage(t *testing.T) {
	f := start(t, capped)
	id := f.route(&pb.RouteRequest{Prompt: "hello", Allow: []string{"cheap"}, InputTokens: 100_000, MaxOutputTokens: 10}).DecisionId
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_OK})
	if s := f.status(); s.Totals.Unsettled != 1 || s.Budget.ReservedUsd < 0.1 {
		t.Errorf("while usage may still come: %v, %v", s.Totals, s.Budget)
	}
	f.restart()
	f.wait(11 * time.Minute)
	if s := f.status(); s.Totals.Estimated != 1 || s.Totals.Money.EstimatedNanousd != 100_020_000 || s.Budget.SpentUsd != 0.10002 || s.Budget.ReservedUsd != 0 {
		t.Errorf("once it is overdue: %v, %v", s.Totals, s.Budget)
	}
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, UsageJson: `{"prompt_tokens": 90000, "completion_tokens": 5}`})
	if s := f.status(); s.Totals.Estimated != 0 || s.Totals.Money.EstimatedNanousd != 0 || s.Budget.SpentUsd != 0.09001 {
		t.Errorf("with real usage: %v, %v", s.Totals, s.Budget)
	}
}

func TestACallThatExpiresWithoutUsageIsEstimated(t *testing.T) {
	f := startAt(t, twoProviders+"decisions: {max_count: 1}", "")
	f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Outcome: pb.Outcome_OUTCOME_OK})
	f.routeTo("cheap")
	if totals := f.status().Totals; totals.Estimated != 1 || totals.Money.PaymentNanousd == 0 {
		t.Errorf("totals: %v", totals)
	}
}

func TestATimedOutCallHasItsOwnLineAndRow(t *testing.T) {
	f := startAt(t, twoProviders, "")
	id := f.routeTo("cheap")
	f.send(&pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_TIMEOUT, Usage: &pb.Usage{InputTokens: 1000}},
		&pb.FeedbackEvent{DecisionId: id, Provider: "dear", Usage: &pb.Usage{InputTokens: 1000}})
	rows := must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{})).Rows
	lines := must(f.ListLedgerLines(t.Context(), &pb.ListLedgerLinesRequest{Provider: "cheap"})).Lines
	if len(rows) != 2 || rows[0].Totals.Money.PaymentNanousd != 1e6 || rows[1].Totals.Money.PaymentNanousd != 3e6 || len(lines) != 1 || lines[0].Money.PaymentNanousd != 1e6 {
		t.Errorf("rows %v, lines %v", rows, lines)
	}
}

// standIns play the providers and a gateway: they keep the true bill, and report calls as gateways do.
type standIns struct {
	rng      *rand.Rand
	loseSome bool // of the usage
	bill     int64
}

// serve returns the events of one request, shuffled.
func (s *standIns) serve(r *pb.RouteResponse, req *pb.RouteRequest) (events []*pb.FeedbackEvent) {
	call := func(provider string, outcome pb.Outcome, billed bool) {
		e := &pb.FeedbackEvent{DecisionId: r.DecisionId, Provider: provider, Outcome: outcome}
		events = append(events, e)
		if !billed {
			return
		}
		u := &pb.Usage{InputTokens: req.InputTokens, OutputTokens: 1 + s.rng.Int32N(req.MaxOutputTokens)}
		s.bill += map[string]int64{"cheap": 1000, "dear": 30_000}[provider] * int64(u.InputTokens+2*u.OutputTokens)
		switch lost := s.loseSome && s.rng.IntN(5) == 0; {
		case !lost && outcome == pb.Outcome_OUTCOME_OK && s.rng.IntN(2) == 0:
			events = append(events, &pb.FeedbackEvent{DecisionId: r.DecisionId, Provider: provider, Usage: u})
		case !lost:
			e.Usage = u
		case outcome != pb.Outcome_OUTCOME_OK || s.rng.IntN(2) == 0: // a stream, counted as it passed
			e.Usage = &pb.Usage{Estimated: true, OutputTokens: u.OutputTokens * int32(90+s.rng.IntN(21)) / 100}
		}
	}
	switch roll := s.rng.IntN(20); {
	case roll == 0:
		call(r.Provider, pb.Outcome_OUTCOME_CANCELLED, true)
	case roll == 1:
		call(r.Provider, pb.Outcome_OUTCOME_ERROR, false)
		call(r.Provider, pb.Outcome_OUTCOME_OK, true)
	case roll <= 4:
		call(r.Provider, []pb.Outcome{pb.Outcome_OUTCOME_ERROR, pb.Outcome_OUTCOME_REJECTED, pb.Outcome_OUTCOME_TIMEOUT}[roll-2], roll == 4)
		if len(r.Fallbacks) > 0 {
			call(r.Fallbacks[0], pb.Outcome_OUTCOME_OK, true)
		}
	default:
		call(r.Provider, pb.Outcome_OUTCOME_OK, true)
	}
	events = append(events, events[0]) // sent again
	s.rng.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
	return events
}

// run makes calls, 50 at a time, and returns how many were refused.
func (s *standIns) run(f *fixture, calls int) (refused int) {
	var reports []*pb.FeedbackEvent
	for n := range calls {
		req := &pb.RouteRequest{Prompt: "hello", InputTokens: 500 + s.rng.Int32N(2000), MaxOutputTokens: 200}
		if r, err := f.Route(f.t.Context(), req); err == nil {
			reports = append(reports, s.serve(r, req)...)
		} else if refused++; status.Code(err) != codes.ResourceExhausted {
			f.t.Fatal(err)
		}
		if n%50 == 49 {
			f.send(reports...)
			f.wait(10 * time.Second)
			reports = nil
		}
	}
	f.wait(time.Hour)
	return refused
}

func TestSlowTenThousandMixedCallsMatchTheProvidersBill(t *testing.T) {
	config := parse(t, capped)
	pool := config.Pools["default"]
	for _, loseSome := range []bool{false, true} {
		for _, capUSD := range []float64{1e6, 20} {
			f, providers := startAt(t, capped, ""), &standIns{rng: rand.New(rand.NewPCG(14, 1)), loseSome: loseSome}
			pool.Budget.CapUSD = capUSD
			if err := f.Reload(config); err != nil {
				t.Fatal(err)
			}
			refused := providers.run(f, 10_000)
			booked, bill := float64(f.status().Totals.Money.PaymentNanousd)/1e9, float64(providers.bill)/1e9
			t.Logf("usage lost: %v; cap $%v; booked $%.4f of $%.4f; %d refused", loseSome, capUSD, booked, bill, refused)
			if booked != bill && (!loseSome || math.Abs(booked-bill) > 0.01*bill) {
				t.Errorf("booked $%v, and the providers bill $%v", booked, bill)
			}
			if booked > capUSD || bill > capUSD || refused > 0 && bill < 0.95*capUSD || (refused > 0) != (capUSD == 20) {
				t.Errorf("$%v was spent under a cap of $%v, and %d calls were refused", bill, capUSD, refused)
			}
		}
	}
}

func TestARefusingCapHoldsWhenDearFallbacksServe(t *testing.T) {
	f := startAt(t, capped, "")
	var routed []*pb.RouteResponse
	for range 100 {
		r := f.route(&pb.RouteRequest{Prompt: "hello", InputTokens: 1000, MaxOutputTokens: 100})
		f.send(&pb.FeedbackEvent{DecisionId: r.DecisionId, Outcome: pb.Outcome_OUTCOME_REJECTED})
		if routed = append(routed, r); f.status().Budget.RemainingUsd < 0.04 {
			break
		}
	}
	for _, r := range slices.DeleteFunc(routed, func(r *pb.RouteResponse) bool { return len(r.Fallbacks) == 0 }) {
		f.expect(applied, &pb.FeedbackEvent{DecisionId: r.DecisionId, Provider: r.Fallbacks[0], Usage: &pb.Usage{InputTokens: 1000, OutputTokens: 100}})
	}
	if spent := f.status().Budget.SpentUsd; spent > 1 || spent < 0.3 {
		t.Errorf("$%v was spent under a cap of $1", spent)
	}
}

func TestAGraderTouchesNeitherMoneyNorHealth(t *testing.T) {
	f := startAt(t, twoProviders, "")
	as := func(level trust.Level, e *pb.FeedbackEvent) pb.AckStatus {
		return must(f.Feedback(trust.With(t.Context(), level), &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{e}})).Acks[0].Status
	}
	settled, unsettled := f.routeTo("cheap"), f.routeTo("cheap")
	f.expect(applied, &pb.FeedbackEvent{DecisionId: settled, Usage: &pb.Usage{InputTokens: 1000}})
	for _, c := range []struct {
		level trust.Level
		event *pb.FeedbackEvent
		want  pb.AckStatus
	}{
		{trust.Grader, &pb.FeedbackEvent{DecisionId: settled, Provider: "dear"}, invalid},
		{trust.Grader, &pb.FeedbackEvent{DecisionId: settled, Outcome: pb.Outcome_OUTCOME_ERROR}, invalid},
		{trust.Grader, &pb.FeedbackEvent{DecisionId: settled, Usage: &pb.Usage{}}, duplicate},
		{trust.Grader, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Outcome: pb.Outcome_OUTCOME_RATE_LIMITED, RetryAfterSeconds: 600}, applied},
		{trust.RewardsOnly, &pb.FeedbackEvent{DecisionId: unsettled, Reward: new(1.0), Usage: &pb.Usage{InputTokens: 7}}, invalid},
		{trust.RewardsOnly, &pb.FeedbackEvent{DecisionId: unsettled, Reward: new(1.0)}, applied},
		{trust.Grader, &pb.FeedbackEvent{DecisionId: unsettled, Usage: &pb.Usage{InputTokens: 500}}, applied},
	} {
		if got := as(c.level, c.event); got != c.want {
			t.Errorf("%v at level %d: got %v, want %v", c.event, c.level, got, c.want)
		}
	}
	if s := f.status(); s.Totals.Money.PaymentNanousd != 1_500_000 || s.Providers[0].CooldownUntil != nil || s.Providers[0].Failures != 0 {
		t.Errorf("status: %v", s)
	}
}

func TestAWrongClockReadingLosesNothing(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for _, step := range []time.Duration{year, -year} {
		f := startAt(t, capped+"decisions: {max_count: 5}", "")
		f.wait(12 * time.Hour)
		usage := &pb.Usage{InputTokens: 100_000}
		open := f.routeTo("cheap")
		f.status()
		f.wait(step)
		f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Usage: usage})
		f.wait(-step)
		f.expect(applied, &pb.FeedbackEvent{DecisionId: open, Usage: usage})
		served := 2
		for ; served < 100; served++ {
			r, err := f.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Allow: []string{"cheap"}, InputTokens: 99_000, MaxOutputTokens: 1})
			if err != nil {
				break
			}
			f.expect(applied, &pb.FeedbackEvent{DecisionId: r.DecisionId, Usage: usage})
			if d := must(f.GetDecision(t.Context(), &pb.GetDecisionRequest{DecisionId: r.DecisionId})); r.DecisionId[:6] != open[:6] {
				t.Errorf("the id of %v does not carry the present time, as %s does", d, open)
			}
		}
		if spent := f.status().Budget.SpentUsd; served != 10 || spent != 1 {
			t.Errorf("after a step of %v, %d calls of $0.10 were served, and status shows $%v", step, served, spent)
		}
	}
}
