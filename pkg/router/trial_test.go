package router_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestTrialsTeachWithoutRewardsOrExploration(t *testing.T) {
	f := startTrials(t, withTrials("share: 0.1", webhook), newGateway())
	asked, best := 0, 0
	for i := range 600 {
		d := f.serve(question(i))
		if d.Reason == pb.Reason_REASON_EXPLORATION {
			t.Fatalf("request %d explored", i)
		}
		if d.WantsAnswer {
			asked++
		}
		if i >= 200 && d.Provider == "dear" {
			best++
		}
	}
	if s := f.status().Trials; asked < 40 || asked > 80 || s.Completed != int64(asked) || s.Pending+s.Dropped != 0 {
		t.Errorf("%d of 600 answers were asked for at a share of 0.1, and the status is %v", asked, s)
	}
	if best != 400 {
		t.Errorf("the best provider got %d of the last 400 requests", best)
	}
	for _, c := range f.candidates() {
		if c.Provider == "middle" && math.Abs(c.ExpectedCostUsd-50*4e-6) > 1e-4 {
			t.Errorf("a provider that answered only trials, with 50 tokens, is expected to cost $%v", c.ExpectedCostUsd)
		}
	}
}

func TestSubmitAnswerTakesOneAnswerOfADecisionThatAsked(t *testing.T) {
	g := newGateway()
	f := startDurableTrials(t, withTrials("share: 0.5", webhook), g)
	ids := map[bool]string{}
	for i := 0; len(ids) < 2; i++ {
		d := f.route(question(i))
		ids[d.WantsAnswer] = d.DecisionId
	}
	expect := func(ctx context.Context, want codes.Code, id, path, response string) {
		t.Helper()
		_, err := f.SubmitAnswer(ctx, &pb.SubmitAnswerRequest{DecisionId: id, Path: path, Request: chatBody("hello"), Response: response})
		if status.Code(err) != want {
			t.Errorf("decision %q, path %q: got %v, want %v", id, path, err, want)
		}
	}
	ctx, good := t.Context(), completion("cheap")
	expect(ctx, codes.InvalidArgument, "", chatPath, good)
	expect(ctx, codes.NotFound, "beef", chatPath, good)
	expect(ctx, codes.InvalidArgument, ids[false], chatPath, good)
	expect(router.WithPools(ctx, []string{"other"}), codes.NotFound, ids[true], chatPath, good)
	for _, path := range []string{"", "/key/generate", "/v1/chat/completions/../../key", "/x/v1/chat/completions", chatPath + "?a=b"} {
		expect(ctx, codes.InvalidArgument, ids[true], path, good)
	}
	expect(ctx, codes.InvalidArgument, ids[true], chatPath, "rubbish")

	expect(ctx, codes.OK, ids[true], chatPath, good)
	expect(ctx, codes.AlreadyExists, ids[true], chatPath, good)
	_ = f.WaitForTrials(ctx)
	f.restart()
	expect(ctx, codes.AlreadyExists, ids[true], chatPath, good)
	if g.called("") != 1 {
		t.Errorf("the webhook was called %d times", g.called(""))
	}
}

func TestTrialsKeepToTheRequestsLimits(t *testing.T) {
	for name, c := range map[string]struct {
		grader   string
		req      *pb.RouteRequest
		body     string
		called   string
		uncalled []string
	}{
		"denied provider":   {webhook, &pb.RouteRequest{Deny: []string{"dear"}}, chatBody("hi"), "middle", []string{"dear"}},
		"cost ceiling":      {webhook, &pb.RouteRequest{MaxOutputTokens: 100, MaxCostUsd: new(0.0005)}, chatBody("hi"), "middle", []string{"dear"}},
		"judge not allowed": {judge, &pb.RouteRequest{Allow: []string{"cheap", "dear"}}, chatBody("hi"), "", []string{"referee", "dear"}},
		"judge denied":      {judge, &pb.RouteRequest{Deny: []string{"referee"}}, chatBody("hi"), "", []string{"referee", "dear"}},
		"judge allowed":     {judge, &pb.RouteRequest{Allow: []string{"cheap", "dear", "referee"}}, chatBody("hi"), "referee", []string{"middle"}},
		"provider's tool":   {judge, &pb.RouteRequest{}, `{"messages": [{"role": "user", "content": "hi"}], "tools": [{"type": "web_search"}]}`, "", []string{"referee", "dear"}},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGateway()
			f := startTrials(t, withTrials("share: 1", c.grader), g)
			c.req.Prompt = "hi"
			d := f.route(c.req)
			f.submit(d, c.body, completion(d.Provider))
			if c.called != "" && g.called(c.called) != 1 {
				t.Errorf("%s was not called: %v", c.called, g.calls)
			}
			for _, model := range c.uncalled {
				if g.called(model) > 0 {
					t.Errorf("%s saw the request", model)
				}
			}
		})
	}
}

func TestAFailingContestantIsLeftOut(t *testing.T) {
	g := newGateway()
	g.grade = func(string) float64 { return 0.7 }
	g.intercept = func(w http.ResponseWriter, _ *http.Request, model string) bool {
		if model == "dear" {
			w.WriteHeader(http.StatusInternalServerError)
		}
		return model == "dear"
	}
	f := startTrials(t, withTrials("share: 1", webhook), g)
	for i := range 20 {
		f.serve(question(i))
	}
	s := f.status()
	if value := f.value("dear"); math.Abs(value-0.7) > 0.05 || s.Trials.Completed != 20 || !strings.Contains(s.Trials.Error, "dear: it answered 500") {
		t.Errorf("its value is %v, and the status %v", value, s.Trials)
	}
	for _, p := range s.Providers {
		if p.CooldownUntil != nil || p.Failures > 0 || p.Id == "dear" && p.Totals.Decisions > 0 {
			t.Errorf("trials counted as live traffic: %v", p)
		}
	}
}

func TestTrialsHaveTheirOwnLinesInTheLedger(t *testing.T) {
	f := startTrials(t, withTrials("share: 1", webhook), newGateway())
	d := f.serve(question(0))
	f.send(&pb.FeedbackEvent{DecisionId: d.DecisionId, Usage: &pb.Usage{InputTokens: 10, OutputTokens: 50}})
	const served, extra = 110_000, 220_000 + 330_000

	rows, lines := map[bool]int64{}, map[bool]int64{}
	for _, row := range must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{})).Rows {
		rows[row.Trial] += row.Totals.Money.PaymentNanousd
	}
	for _, line := range must(f.ListLedgerLines(t.Context(), &pb.ListLedgerLinesRequest{})).Lines {
		lines[line.Trial] += line.Money.PaymentNanousd
	}
	if rows[false] != served || rows[true] != extra || lines[false] != served || lines[true] != extra {
		t.Errorf("payments by whether they are a trial's: rows %v, lines %v", rows, lines)
	}
	s := f.status()
	if m := s.Totals.Money; m.PaymentNanousd != served+extra || m.SavingNanousd != -extra || s.Trials.SpentUsd != extra/1e9 || s.Totals.Decisions != 1 {
		t.Errorf("totals %v, trials %v", s.Totals, s.Trials)
	}
	if want := d.ExpectedCostUsd + extra/1e9; math.Abs(s.Estimate.CostUsd-want) > 1e-9 {
		t.Errorf("the estimated cost of a request is %v, want %v", s.Estimate.CostUsd, want)
	}
}

func TestTheAllowanceIsPacedAndOutlastsARestart(t *testing.T) {
	const daily = 0.02
	g := newGateway()
	g.grade = func(string) float64 { return 0.7 }
	f := startDurableTrials(t, withTrials(fmt.Sprint("share: 1, usd_per_day: ", daily), webhook), g)
	spendAll := func() float64 {
		for i := range 30 {
			f.serve(question(i))
		}
		return f.status().Trials.SpentUsd
	}
	atMidnight := spendAll()
	f.restart()
	if again := spendAll(); atMidnight == 0 || atMidnight > daily/8 || again != atMidnight {
		t.Errorf("$%v was spent at midnight, and $%v after a restart", atMidnight, again)
	}
	f.wait(10 * time.Hour)
	if spent := spendAll(); spent < 0.45*daily || spent > 0.55*daily {
		t.Errorf("$%v was spent by 10:00", spent)
	}
	f.wait(13*time.Hour + 59*time.Minute)
	wholeDay := spendAll()
	f.wait(time.Minute)
	if next := spendAll(); wholeDay < 0.9*daily || wholeDay > daily || next == wholeDay {
		t.Errorf("$%v was spent in the day, and $%v once the next had begun", wholeDay, next)
	}
}

func TestARewardTakesThePlaceOfItsAnswersGrade(t *testing.T) {
	for _, rewardFirst := range []bool{true, false} {
		learn := func(reward *float64) (value float64) {
			g := newGateway()
			g.grade = func(string) float64 { return 0.8 }
			f := startTrials(t, withTrials("share: 1", webhook), g)
			for i := range 40 {
				d := f.route(&pb.RouteRequest{Prompt: question(i).Prompt, Allow: []string{"cheap"}})
				event := &pb.FeedbackEvent{DecisionId: d.DecisionId, Reward: reward, Outcome: pb.Outcome_OUTCOME_OK}
				if rewardFirst {
					f.expect(applied, event)
				}
				f.submit(d, chatBody("hi"), completion(d.Provider))
				f.send(event)
			}
			return f.value("cheap")
		}
		if graded, agreed, overruled := learn(nil), learn(new(0.8)), learn(new(0.2)); math.Abs(graded-agreed) > 1e-3 || overruled > 0.35 {
			t.Errorf("reward first %v: graded 0.8, the value is %v; also rewarded 0.8, %v; also rewarded 0.2, %v", rewardFirst, graded, agreed, overruled)
		}
	}
}

func TestNoTextOfATrialIsStored(t *testing.T) {
	const secret = "xylophone"
	f := startDurableTrials(t, withTrials("share: 1", webhook), newGateway())
	f.submit(f.route(&pb.RouteRequest{Prompt: secret}), chatBody(secret), completion(secret))
	var state bytes.Buffer
	if err := f.Backup(&state); err != nil || f.status().Trials.Completed != 1 || bytes.Contains(state.Bytes(), []byte(secret)) {
		t.Errorf("error %v, trials %v; or else the state holds the text", err, f.status().Trials)
	}
}

func TestAStuckGatewayFillsTheQueueAndNothingElse(t *testing.T) {
	g := newGateway()
	g.intercept = func(_ http.ResponseWriter, r *http.Request, _ string) bool { <-r.Context().Done(); return true }
	f := startTrials(t, withTrials("share: 1", webhook), g)
	long, accepted := completion(strings.Repeat("a", 1<<20)), int64(0)
	for i := range 40 {
		answer := &pb.SubmitAnswerRequest{DecisionId: f.route(question(i)).DecisionId, Path: chatPath, Request: chatBody("hi"), Response: long}
		if must(f.SubmitAnswer(t.Context(), answer)).Accepted {
			accepted++
		}
	}
	if s := f.status().Trials; accepted != 31 || s.Pending != accepted || s.Dropped != 40-accepted || g.called("dear") > 8 {
		t.Errorf("%d answers of 1 MiB were accepted, and %d trials begun: %v", accepted, g.called("dear"), s)
	}
}

func TestAGatewayCanTellATrialsCall(t *testing.T) {
	g := newGateway()
	f := startTrials(t, strings.Replace(withTrials("share: 1", webhook), "id: dear,", "id: dear, send_as: large,", 1), g)
	g.intercept = func(_ http.ResponseWriter, r *http.Request, model string) bool {
		if model == "dear" {
			poolName, token := r.Header.Get("X-Routerd-Pool"), r.Header.Get("X-Routerd-Trial-Token")
			sendAs, sent := f.TrialCall(poolName, model, token)
			if _, other := f.TrialCall(poolName, "middle", token); sendAs != "large" || !sent || other {
				t.Errorf("send as %q, sent %v, good for another model %v", sendAs, sent, other)
			}
		}
		return false
	}
	if f.serve(question(0)); g.called("dear") != 1 {
		t.Errorf("calls: %v", g.calls)
	}
}
