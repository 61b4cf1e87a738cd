package cluster_test

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// BenchmarkSharedFeedback times rewards with usage, from sending until every replica has learned them.
// Each sender waits for one batch before it sends the next, to a replica that did not decide.
// It sets its own count of events, so run it with -benchtime 1x.
func BenchmarkSharedFeedback(b *testing.B) {
	for _, load := range []struct{ batch, events int }{{500, 12_000}, {1, 1200}} {
		b.Run(fmt.Sprint("alone/batch=", load.batch), func(b *testing.B) {
			measure(b, nil, []replica{start(b, pools)}, load.batch, load.events)
		})
		b.Run(fmt.Sprint("cluster/batch=", load.batch), func(b *testing.B) {
			nats := newNATS(b, 3, "jetstream: {sync_interval: always}")
			for _, s := range nats {
				s.start()
			}
			replicas := []replica{join(b, pools+nats.section("a")), join(b, pools+nats.section("b")), join(b, pools+nats.section("c"))}
			measure(b, nats, replicas, load.batch, load.events)
			b.ReportMetric(float64(nats.stream().CachedInfo().State.Bytes)/float64(load.events), "log-B/request")
		})
	}
}

func measure(b *testing.B, nats servers, replicas []replica, batch, count int) {
	const senders = 6
	inParallel := func(work func(sender int)) {
		var all sync.WaitGroup
		for sender := range senders {
			all.Go(func() { work(sender) })
		}
		all.Wait()
		if nats != nil {
			settle(b, replicas...)
		}
	}
	var events [senders][]*pb.FeedbackEvent
	inParallel(func(sender int) {
		for i := range count / senders {
			events[sender] = append(events[sender], reward(replicas[sender%len(replicas)].route(fmt.Sprint("Explain step ", i, " of the proof."))))
		}
	})

	before := processorTime(replicas)
	b.ResetTimer()
	inParallel(func(sender int) {
		for events := range slices.Chunk(events[sender], batch) {
			replicas[(sender+1)%len(replicas)].send(events...)
		}
	})
	b.StopTimer()
	b.ReportMetric(float64(count)/b.Elapsed().Seconds(), "events/s")
	b.ReportMetric(float64((processorTime(replicas)-before).Microseconds())/float64(count*len(replicas)), "replica-cpu-µs/event")
	if got := replicas[0].pool().Rewards; got != int64(count) {
		b.Fatalf("%d of %d rewards count", got, count)
	}
}

// processorTime sums the replicas' user and system time. It is 0 where there is no /proc.
func processorTime(replicas []replica) (total time.Duration) {
	const tick = 10 * time.Millisecond
	for _, r := range replicas {
		if stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", r.PID())); err == nil {
			for _, ticks := range strings.Fields(string(stat))[13:15] {
				total += time.Duration(must(strconv.Atoi(ticks))) * tick
			}
		}
	}
	return total
}
