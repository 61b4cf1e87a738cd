package router_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// memoryLog applies each entry to all its replicas at once. It can repeat, delay and refuse entries
// at will, which a real log does only by ill luck; test/cluster runs on a real one.
type memoryLog struct {
	mu       sync.Mutex
	entries  [][]byte
	replicas []*logReplica
}

type logReplica struct {
	*fixture
	log      *memoryLog
	stranger bool // it has never reached the log
	// The log's lock guards these.
	cutOff bool
	fault  func(entry []byte) error // runs in place of an append
}

func (l *memoryLog) join(t *testing.T, config string) *logReplica {
	r := &logReplica{fixture: &fixture{t: t, config: parse(t, config)}, log: l}
	r.options = router.Options{Path: filepath.Join(t.TempDir(), "state.db"), Log: r, Now: r.now}
	r.open()
	t.Cleanup(func() { _ = r.Close() })
	l.locked(func() { l.replicas = append(l.replicas, r) })
	return r
}

func (l *memoryLog) locked(fn func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	fn()
}

func (l *memoryLog) add(entries ...[]byte) {
	l.entries = append(l.entries, entries...)
	for _, r := range l.replicas {
		if err := r.Apply("log", uint64(len(l.entries)), entries...); err != nil {
			r.t.Log(err) // it has closed
		}
	}
}

func (r *logReplica) Name() string {
	if r.stranger {
		return ""
	}
	return "log"
}

func (r *logReplica) Err() (err error) {
	r.log.locked(func() {
		if r.cutOff {
			err = errors.New("cut off")
		}
	})
	return err
}

func (r *logReplica) Append(_ context.Context, entry []byte) (err error) {
	r.log.locked(func() {
		if r.fault != nil {
			err = r.fault(entry)
		} else {
			r.log.add(entry)
		}
	})
	return err
}

func (r *logReplica) observe(n int) error {
	request := &pb.ObserveRequest{}
	for i := range n {
		request.Observations = append(request.Observations, &pb.Observation{Prompt: fmt.Sprint("question ", i), Provider: "cheap", Usage: &pb.Usage{}})
	}
	_, err := r.Observe(r.t.Context(), request)
	return err
}

func TestRepeatedAndLateEntriesDoNotCount(t *testing.T) {
	log := &memoryLog{}
	r := log.join(t, strings.Replace(twoProviders, "output: 2}", "output: 2}, bidding: {floor: 0.1}", 1))
	bid := func(share float64) error {
		_, err := r.SubmitBid(t.Context(), &pb.SubmitBidRequest{Provider: "cheap", Bid: &share})
		return err
	}
	var late []byte
	log.locked(func() { r.fault = func(entry []byte) error { late = entry; return errors.New("timed out") } })
	if err := bid(0.3); status.Code(err) != codes.Unavailable {
		t.Fatalf("got %v", err)
	}
	log.locked(func() { r.fault = func(entry []byte) error { log.add(entry, entry); return nil } })
	if err := errors.Join(bid(0.4), r.observe(2), bid(0.5)); err != nil {
		t.Fatal(err)
	}
	log.locked(func() { log.add(append(slices.Clone(log.entries), late, []byte("not an entry"), nil)...) })
	if s := r.status(); s.Observations != 2 || s.Providers[0].GetBid() != 0.5 {
		t.Errorf("got %d observations and a bid of %v", s.Observations, s.Providers[0].GetBid())
	}
}

func TestLargeCallCountsWholeOrNotAtAll(t *testing.T) {
	const many = 3000
	log := &memoryLog{}
	r := log.join(t, twoProviders)
	failAfter := func(appends int) {
		log.locked(func() {
			r.fault = func(entry []byte) error {
				if appends--; appends < 0 {
					return errors.New("timed out")
				}
				log.add(entry, entry)
				return nil
			}
		})
	}
	failAfter(1)
	if err := r.observe(many); err == nil || r.status().Observations != 0 {
		t.Fatalf("got %v, with %d observations", err, r.status().Observations)
	}
	failAfter(100)
	if err := r.observe(many); err != nil || r.status().Observations != many {
		t.Fatalf("got %v, with %d observations", err, r.status().Observations)
	}
	// The log may hold an entry that it did not confirm, so the caller must not be told to repeat it.
	failAfter(0)
	if err := r.observe(1); status.Code(err) != codes.Unknown {
		t.Errorf("got %v", err)
	}
}

func TestOvertakingFeedbackEndsAsIfItHadComeInOrder(t *testing.T) {
	config := strings.Replace(twoProviders, "output: 6}", "output: 6}, bidding: {floor: 0.1, bid: 0.1}", 1) + "    mu: 0.5\n"
	play := func(overtake bool) (*pb.PoolStatus, []*pb.Candidate) {
		log := &memoryLog{}
		decider, other := log.join(t, config), log.join(t, config)
		decider.play(300, prefer("dear"))
		log.locked(func() { decider.cutOff = true })
		var events []*pb.FeedbackEvent
		for range 40 {
			id := must(decider.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", InputTokens: 5000})).DecisionId
			events = append(events, &pb.FeedbackEvent{DecisionId: id, Reward: new(0.5), Usage: &pb.Usage{InputTokens: 1000, OutputTokens: 50}})
		}
		deliver := func() {
			log.locked(func() { decider.cutOff = false })
			must(decider.Observe(t.Context(), &pb.ObserveRequest{})) // returns once the decisions are in the log
		}
		if !overtake {
			deliver()
		}
		before := other.status().Totals.Money.RebateNanousd
		other.send(events...)
		acknowledged := other.status().Totals
		if acknowledged.Rewards != 340 || acknowledged.Money.RebateNanousd == before {
			t.Errorf("once acknowledged: got %v, want 340 rewards and more rebates", acknowledged)
		}
		deliver()
		decider.expect(duplicate, events[0])
		status := other.status()
		if !proto.Equal(status.Totals, acknowledged) {
			t.Errorf("the decisions changed the totals from %v to %v", acknowledged, status.Totals)
		}
		status.LastRewardTime = nil
		return status, must(other.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Explain: true})).Candidates
	}
	wantStatus, wantModel := play(false)
	status, model := play(true)
	if !proto.Equal(status, wantStatus) || !slices.EqualFunc(model, wantModel, func(a, b *pb.Candidate) bool { return proto.Equal(a, b) }) {
		t.Errorf("got\n%v\n%v\nwant\n%v\n%v", status, model, wantStatus, wantModel)
	}
}

func TestAlteredReceiptCountsForNothing(t *testing.T) {
	log := &memoryLog{}
	decider, other := log.join(t, twoProviders), log.join(t, twoProviders)
	log.locked(func() { decider.cutOff = true })
	id := decider.routeTo("cheap")
	for i := range id {
		altered := []byte(id)
		if altered[i] = '0'; id[i] == '0' {
			altered[i] = '1'
		}
		other.send(&pb.FeedbackEvent{DecisionId: string(altered), Reward: new(1.0)})
	}
	if s := other.status(); s.Decisions != 0 || s.Rewards != 0 {
		t.Errorf("got %d decisions and %d rewards", s.Decisions, s.Rewards)
	}
	other.expect(applied, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
	if d := must(other.GetDecision(t.Context(), &pb.GetDecisionRequest{DecisionId: id})).Decision; d.Provider != "cheap" || d.GetReward() != 1 {
		t.Errorf("got %v", d)
	}
}

func TestFeedbackWithoutAReceiptWaitsAndCountsOnce(t *testing.T) {
	log := &memoryLog{}
	decider, other := log.join(t, twoProviders), log.join(t, twoProviders)
	decider.stranger = true
	log.locked(func() { decider.cutOff = true })
	id := decider.routeTo("cheap")
	event := &pb.FeedbackEvent{DecisionId: id, Reward: new(0.75)}

	// Another tenant's event is held too, but must not stand in the way of the rightful one.
	intruder := &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{{DecisionId: id, Reward: new(0.0)}}}
	must(other.Feedback(router.WithPools(t.Context(), []string{"elsewhere"}), intruder))
	if acks := other.send(event, event); acks[0].Status != applied || acks[1].Status != duplicate {
		t.Errorf("got %v", acks)
	}
	if waiting := must(other.Place()).Waiting; waiting != 2 {
		t.Errorf("%d events wait, want 2", waiting)
	}

	log.locked(func() { decider.cutOff = false })
	decider.expect(duplicate, event)
	if totals := other.status().Totals; totals.Rewards != 1 || totals.RewardSum != 0.75 || must(other.Place()).Waiting != 0 {
		t.Errorf("got %v", totals)
	}
}

func TestRestoreKeepsPendingDecisionsAndRefusesDamage(t *testing.T) {
	source := start(t, twoProviders)
	source.play(20, prefer("dear"))
	var backup bytes.Buffer
	if err := source.Backup(&backup); err != nil {
		t.Fatal(err)
	}
	log := &memoryLog{}
	r := log.join(t, twoProviders)
	r.play(1, prefer("dear"))
	log.locked(func() { r.cutOff = true })
	pending := r.routeTo("cheap")

	for _, size := range []int{0, 100, backup.Len() / 2} {
		if err := r.Restore(bytes.NewReader(backup.Bytes()[:size])); err == nil || r.status().Rewards != 1 {
			t.Fatalf("the first %d bytes of a backup: got %v, and %d rewards", size, err, r.status().Rewards)
		}
	}
	if err := r.Restore(&backup); err != nil {
		t.Fatal(err)
	}
	log.locked(func() { r.cutOff = false })
	r.expect(applied, &pb.FeedbackEvent{DecisionId: pending, Reward: new(1.0)})
	r.restart()
	if s := r.status(); s.Decisions != 21 || s.Rewards != 21 {
		t.Errorf("got %d decisions and %d rewards, want 21 of each", s.Decisions, s.Rewards)
	}
}

func TestRouteDoesNotWaitForACommit(t *testing.T) {
	log := &memoryLog{}
	r := log.join(t, twoProviders)
	committing, release := make(chan struct{}), make(chan struct{})
	log.locked(func() {
		r.fault = func(entry []byte) error {
			close(committing)
			<-release
			log.add(entry)
			r.fault = nil
			return nil
		}
	})
	r.routeTo("cheap")
	<-committing
	for range 100 {
		r.routeTo("dear")
	}
	close(release)
	if got := r.status().Decisions; got != 101 {
		t.Errorf("got %d decisions", got)
	}
}

func TestATruncatedIDIsNotAcknowledged(t *testing.T) {
	log := &memoryLog{}
	decider, other := log.join(t, twoProviders), log.join(t, twoProviders)
	stored := decider.routeTo("cheap")
	decider.status()
	log.locked(func() { decider.cutOff = true })
	for _, id := range []string{stored, decider.routeTo("cheap")} {
		for length := 1; length < len(id); length++ {
			other.expect(unknown, &pb.FeedbackEvent{DecisionId: id[:length], Reward: new(1.0)})
		}
	}
}

func TestFeedbackOutsideItsScopeLeavesNoPlaceholder(t *testing.T) {
	log := &memoryLog{}
	decider, other := log.join(t, twoPools), log.join(t, twoPools)
	log.locked(func() { decider.cutOff = true })
	event := &pb.FeedbackEvent{DecisionId: decider.routeTo("cheap"), Usage: &pb.Usage{InputTokens: 1000}}
	acks := must(other.Feedback(router.WithPools(t.Context(), []string{"busy"}), &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{event}})).Acks
	if listed := must(other.ListDecisions(t.Context(), &pb.ListDecisionsRequest{})).Decisions; acks[0].Status != unknown || len(listed) != 0 {
		t.Errorf("got %v, and the decisions %v", acks, listed)
	}
}

func TestAFastClockDropsNoOtherReplicasDecisions(t *testing.T) {
	for _, lead := range []time.Duration{25 * time.Hour, 400 * 24 * time.Hour} {
		log := &memoryLog{}
		right, fast := log.join(t, twoProviders), log.join(t, twoProviders)
		fast.wait(lead)
		ids := []string{right.routeTo("cheap")}
		for range 5 {
			right.status()
			ids = append(ids, fast.routeTo("cheap"), right.routeTo("cheap"))
			fast.status()
			right.wait(time.Minute)
			fast.wait(time.Minute)
		}
		for _, id := range ids {
			right.expect(applied, &pb.FeedbackEvent{DecisionId: id, Usage: &pb.Usage{InputTokens: 1000}})
		}
		if s := right.status(); s.Totals.Settled != int64(len(ids)) {
			t.Errorf("with a lead of %v, the totals are %v", lead, s.Totals)
		}
	}
}

func TestAnEntryThatPanicsIsSkipped(t *testing.T) {
	log := &memoryLog{}
	r := log.join(t, twoProviders)
	id := r.routeTo("cheap")
	r.status()
	noEvent := &record.Event{Kind: &record.Event_Feedback{Feedback: &record.Feedback{}}}
	entries := must(machine.Split(&record.Batch{Origin: 7, Sequence: 1, Time: r.now().UnixNano(), Events: []*record.Event{noEvent}}))
	log.locked(func() {
		log.entries = append(log.entries, entries...)
		if err := r.Apply("log", uint64(len(log.entries)), entries...); err != nil {
			t.Errorf("the log is wedged: %v", err)
		}
	})
	r.expect(applied, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
}
