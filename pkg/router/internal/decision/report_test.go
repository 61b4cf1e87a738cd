package decision

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	ok        = pb.Outcome_OUTCOME_OK
	failure   = pb.Outcome_OUTCOME_ERROR
	timeout   = pb.Outcome_OUTCOME_TIMEOUT
	cancelled = pb.Outcome_OUTCOME_CANCELLED
)

// newDecision is won by a, with b and c as fallbacks. A token costs a nanodollar.
func newDecision() Decision {
	list := &record.PriceList{Pool: "default"}
	for _, id := range []string{"a", "b", "c"} {
		list.Providers = append(list.Providers, &record.Listing{Id: id, Input: 1e6, Output: 1e6})
	}
	return Decision{&record.Decision{Fallbacks: []int32{1, 2}, Share: 1, InputTokens: 700, ExpectedTokens: 750}, list}
}

func gateway(provider string, outcome pb.Outcome, usage *pb.Usage) *record.Feedback {
	return &record.Feedback{Event: &pb.FeedbackEvent{Provider: provider, Outcome: outcome, Usage: usage}}
}

func grader(provider string, outcome pb.Outcome, usage *pb.Usage) *record.Feedback {
	f := gateway(provider, outcome, usage)
	f.Grader = true
	return f
}

func reward(provider string, value float64) *record.Feedback {
	return &record.Feedback{Event: &pb.FeedbackEvent{Provider: provider, Reward: &value}, Grader: true}
}

func tokens(n int32) *pb.Usage   { return &pb.Usage{InputTokens: n} }
func estimate(n int32) *pb.Usage { return &pb.Usage{InputTokens: n, Estimated: true} }

// summary is such as "b 0.9: b=5000 a~700": the server, its reward, and the charges, with ~ for an estimate.
func summary(d Decision) string {
	text := d.Server()
	if d.Failed() {
		text += " failed"
	}
	if r := d.Reward(); r != nil {
		text += fmt.Sprint(" ", *r)
	}
	var charges []string
	for _, c := range d.Charges() {
		charges = append(charges, fmt.Sprint(c.Provider, map[bool]string{false: "=", true: "~"}[c.Usage.Estimated], c.Owed.PaymentNanousd))
	}
	slices.Sort(charges)
	return strings.TrimSpace(text + ": " + strings.Join(charges, " "))
}

func orders(events []*record.Feedback) iter.Seq[[]*record.Feedback] {
	return func(yield func([]*record.Feedback) bool) {
		if len(events) <= 1 {
			yield(events)
			return
		}
		for i, first := range events {
			for rest := range orders(slices.Delete(slices.Clone(events), i, i+1)) {
				if !yield(append([]*record.Feedback{first}, rest...)) {
					return
				}
			}
		}
	}
}

func TestEveryOrderOfEventsGivesTheSameResult(t *testing.T) {
	type events = []*record.Feedback
	for name, c := range map[string]struct {
		events events
		want   string
	}{
		"the winner's usage is not the fallback's": {
			events{gateway("a", 0, tokens(3)), gateway("a", failure, nil), gateway("b", 0, tokens(5000))}, "b: b=5000"},
		"nor is usage that names nobody": {
			events{gateway("", 0, tokens(3)), gateway("", failure, nil), gateway("b", ok, tokens(5000))}, "b: b=5000"},
		"nor is the winner's reward": {
			events{reward("a", 0.1), gateway("a", failure, nil), gateway("b", ok, tokens(5000))}, "b: b=5000"},
		"a reward that names nobody is for the answer that was served": {
			events{reward("", 0.9), gateway("", failure, nil), gateway("b", ok, tokens(5000))}, "b 0.9: b=5000"},
		"two fallbacks": {
			events{gateway("a", failure, nil), gateway("b", 0, tokens(3)), gateway("b", failure, nil), gateway("c", 0, tokens(5000))}, "c: c=5000"},
		"a retry": {
			events{gateway("", 0, tokens(3)), gateway("", failure, nil), gateway("a", ok, tokens(5000))}, "a: a=5000"},
		"a time-out is billed beside the fallback": {
			events{gateway("a", timeout, tokens(40)), gateway("b", ok, nil), gateway("b", 0, tokens(5000))}, "b: a=40 b=5000"},
		"and beside a retry": {
			events{gateway("a", timeout, tokens(40)), gateway("a", ok, tokens(5000))}, "a: a=40 a=5000"},
		"a provider's own error is not billed": {
			events{gateway("a", failure, tokens(40)), reward("", 0)}, "a failed:"},
		"a hang-up is billed": {
			events{gateway("", cancelled, tokens(50_000)), gateway("", cancelled, nil)}, "a failed: a=50000"},
		"by its input, without usage": {
			events{gateway("", cancelled, nil)}, "a failed: a~700"},
		"unless nobody was called": {
			events{gateway("", cancelled, tokens(0))}, "a failed:"},
		"its estimate gives way to real usage": {
			events{gateway("", cancelled, estimate(900)), gateway("", 0, tokens(1000))}, "a failed: a=1000"},
		"as any estimate does": {
			events{gateway("", ok, estimate(900)), gateway("a", 0, tokens(1000)), gateway("", 0, estimate(0))}, "a: a=1000"},
		"a grader fills in missing usage": {
			events{gateway("", ok, nil), grader("", 0, tokens(1000))}, "a: a=1000"},
		"a grader cannot move, fail or zero what a gateway settles": {
			events{gateway("", 0, tokens(1000)), grader("b", ok, tokens(0)), grader("a", failure, nil), grader("", 0, tokens(0))}, "a: a=1000"},
		"nor revive what failed": {
			events{gateway("", failure, nil), grader("", ok, tokens(1000)), grader("b", ok, tokens(1000))}, "a failed:"},
	} {
		for order := range orders(c.events) {
			d := newDecision()
			for _, f := range order {
				if _, err := d.AddEvent(f, time.Time{}); err != nil && !f.Grader {
					t.Fatalf("%s: %v", name, err)
				}
			}
			for _, f := range order {
				if changed, _ := d.AddEvent(f, time.Time{}); changed {
					t.Errorf("%s: %v counts again after %v", name, f, order)
				}
			}
			if got := summary(d); got != c.want {
				t.Errorf("%s: got %q, want %q, after %v", name, got, c.want, order)
				break
			}
		}
	}
}

func TestTheFirstUsageCountsWhetherOrNotItNamesTheWinner(t *testing.T) {
	for _, names := range [][2]string{{"", "a"}, {"a", ""}} {
		d := newDecision()
		_, _ = d.AddEvent(gateway(names[0], 0, tokens(5)), time.Time{})
		if changed, err := d.AddEvent(gateway(names[1], 0, tokens(9)), time.Time{}); changed || err != nil || summary(d) != "a: a=5" {
			t.Errorf("naming %q: changed %v, error %v, %s", names, changed, err, summary(d))
		}
	}
}

func TestAReportOfFormat1KeepsItsBill(t *testing.T) {
	for want, old := range map[string]*record.Report{
		"a 0.5: a=9": {Reward: new(0.5), Usage: tokens(9)},
		"a failed:":  {Usage: tokens(9), Failures: []*pb.Failure{{Provider: "a", Outcome: cancelled}}},
		"a: a=9":     {Usage: tokens(9), Ok: true, Failures: []*pb.Failure{{Provider: "a", Outcome: timeout}}},
		"b: b=9":     {Usage: tokens(9), ServedBy: "b", Failures: []*pb.Failure{{Provider: "a", Outcome: cancelled}}},
	} {
		d := newDecision()
		d.Report = old
		if d.upgradeReport(); summary(d) != want || d.AwaitsUsage() {
			t.Errorf("%v reads as %q, want %q", old, summary(d), want)
		}
	}
}

func TestTheShortestLabelsAreKept(t *testing.T) {
	labels := map[string]string{"task": "sql"}
	for i := range 63 {
		labels[fmt.Sprintf("%0256d", i)] = strings.Repeat("x", 256)
	}
	if kept := KeptLabels(labels); len(kept) != 3 || kept["task"] != "sql" || len(labels) != 64 {
		t.Errorf("%d of %d labels are kept, and task is %q", len(kept), len(labels), kept["task"])
	}
}
