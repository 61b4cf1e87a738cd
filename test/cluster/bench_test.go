package cluster_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// BenchmarkSharedFeedback times rewards with usage, from sending until every replica has learned
// them. Each sender waits for one batch before it sends the next, always to a replica that did not decide.
// Give it a count of events, such as -benchtime 30000x.
func BenchmarkSharedFeedback(b *testing.B) {
	const senders = 6
	for _, setup := range []struct {
		name              string
		servers, replicas int
		natsConfig        string
	}{
		{"alone", 0, 1, ""},
		{"1 server, 3 replicas", 1, 3, ""},
		{"3 servers, 3 replicas", 3, 3, ""},
		{"3 syncing servers, 3 replicas", 3, 3, "jetstream: {sync_interval: always}"},
	} {
		for _, batch := range []int{1, 500} {
			b.Run(fmt.Sprintf("%s/batches of %d", setup.name, batch), func(b *testing.B) {
				nats := newNATS(b, setup.servers, setup.natsConfig)
				for _, s := range nats {
					s.start()
				}
				replicas := make([]replica, setup.replicas)
				for i := range replicas {
					if len(nats) == 0 {
						replicas[i] = start(b, pools)
					} else {
						replicas[i] = join(b, pools+nats.section(fmt.Sprint("r", i)))
					}
				}
				var events [senders][]*pb.FeedbackEvent
				for i := range b.N {
					events[i%senders] = append(events[i%senders], reward(replicas[i%len(replicas)].route(fmt.Sprint("Explain step ", i, " of the proof."))))
				}
				catchUp := func() {
					if len(nats) > 0 {
						settle(b, replicas...)
					}
				}
				catchUp()

				b.ResetTimer()
				var sending sync.WaitGroup
				for i := range senders {
					sending.Go(func() {
						for events := range slices.Chunk(events[i], batch) {
							replicas[(i+1)%len(replicas)].send(events...)
						}
					})
				}
				sending.Wait()
				catchUp()
				b.StopTimer()

				if got := replicas[0].pool().Rewards; got != int64(b.N) {
					b.Fatalf("%d of %d rewards count", got, b.N)
				}
				b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "events/s")
				if len(nats) > 0 {
					b.ReportMetric(float64(nats.stream().CachedInfo().State.Bytes)/float64(b.N), "log-B/decision")
				}
			})
		}
	}
}
