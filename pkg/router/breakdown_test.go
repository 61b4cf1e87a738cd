package router_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestTheBreakdownSortsRequestsByLabelJobAndTopic(t *testing.T) {
	f := start(t, `
pools:
  default:
    providers:
      - {id: small, price: {input: 1, output: 1}}
      - {id: large, price: {input: 10, output: 10}}
`)
	apps := []struct {
		name, system, prompt, provider string
		reward                         float64
	}{
		{"review", "You review pull requests for %s. Point out each defect, say how grave it is, and suggest a short patch.", "Debug this Python function", "small", 0.25},
		{"clinic", "Today you help %s at the front desk. Be kind, never guess, and pass urgent questions on to a nurse.", "Which symptoms does this disease cause in a patient?", "large", 1},
	}
	for i, name := range strings.Fields("Ada Bo Cleo Dev Eli Fay Gus Hana Ivo Jun") {
		for j, app := range apps {
			reply := f.route(&pb.RouteRequest{
				Messages: []*pb.Message{{Role: "system", Content: fmt.Sprintf(app.system, name)}, {Role: "user", Content: app.prompt}},
				Labels:   map[string]string{"app": app.name, "user": fmt.Sprint(i, j)}, Allow: []string{app.provider},
			})
			f.send(&pb.FeedbackEvent{DecisionId: reply.DecisionId, Reward: &app.reward, Usage: &pb.Usage{InputTokens: 1000}})
		}
	}
	if f.status().Breakdown != nil {
		t.Error("a breakdown came unasked")
	}

	groupings := map[string]*pb.Grouping{}
	for _, g := range must(f.GetStatus(t.Context(), &pb.GetStatusRequest{Breakdown: true})).Pools[0].Breakdown.Groupings {
		groupings[g.By] = g
	}
	for by, names := range map[string][2]string{"label:app": {"review", "clinic"}, "job": {"(programming)", "(medicine)"}, "topic": {"programming", "medicine"}} {
		kinds := groupings[by].GetKinds()
		if len(kinds) != 2 {
			t.Fatalf("%s: %v", by, kinds)
		}
		for _, kind := range kinds {
			small, large := kind.Providers["small"], kind.Providers["large"]
			review := strings.HasSuffix(kind.Name, names[0]) && small.Served == 10 && small.RewardSum == 2.5 && math.Abs(small.SpentUsd-0.01) < 1e-9
			clinic := strings.HasSuffix(kind.Name, names[1]) && large.Served == 10 && large.RewardSum == 10 && math.Abs(large.SpentUsd-0.1) < 1e-9
			if kind.Decisions != 10 || small.Considered != 10 || !review && !clinic {
				t.Errorf("%s: %v", by, kind)
			}
		}
	}
	if users := groupings["label:user"]; len(users.Kinds) != 12 || users.Rest.Decisions != 8 {
		t.Errorf("20 users make %d kinds, and a rest of %d", len(users.Kinds), users.Rest.GetDecisions())
	}
}
