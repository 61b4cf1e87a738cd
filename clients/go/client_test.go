package routerd_test

import (
	"context"
	"fmt"
	"log"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerd "github.com/routerd/routerd/clients/go"
	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// What all clients share is tested in ../scenarios; here is what is particular to Go.

func Example() {
	ctx := context.Background()
	client, err := routerd.New(routerd.Options{Fallback: "large"})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close(ctx)

	decision, err := client.Route(ctx, &routerdv1.RouteRequest{Prompt: "What is 17 times 23?"})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println("forward to", decision.Provider)
	client.Feedback(&routerdv1.FeedbackEvent{DecisionId: decision.DecisionId, Reward: new(1.0)})
}

func connect(t *testing.T) (*routerd.Client, *daemontest.Daemon) {
	daemon := daemontest.Start(t, daemontest.Config)
	client, err := routerd.New(routerd.Options{Address: daemon.GRPCAddr, Fallback: "spare", Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close(context.Background()) })
	return client, daemon
}

func TestConcurrentCallersMayReuseTheirEvents(t *testing.T) {
	client, daemon := connect(t)
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			event := &routerdv1.FeedbackEvent{Reward: new(1.0)}
			for range 25 {
				decision, err := client.Route(t.Context(), &routerdv1.RouteRequest{Prompt: "hello"})
				if err != nil {
					t.Error(err)
				}
				event.DecisionId = decision.GetDecisionId()
				client.Feedback(event)
			}
			if err := client.Flush(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	if stats, rewards := client.Stats(), daemon.Status().Pools[0].Rewards; stats != (routerd.Stats{Applied: 200}) || rewards != 200 {
		t.Errorf("the client counts %+v and the daemon %d rewards; want 200 applied", stats, rewards)
	}
}

func TestOnlyAnExpiredContextFallsBack(t *testing.T) {
	client, _ := connect(t)
	request := &routerdv1.RouteRequest{Prompt: "hello"}

	expired, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	if decision, err := client.Route(expired, request); err != nil || decision.Provider != "spare" {
		t.Errorf("past its deadline: got %v, %v; want the fallback", decision, err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := client.Route(cancelled, request); status.Code(err) != codes.Canceled {
		t.Errorf("cancelled: got %v", err)
	}
}

func TestARequestThatCannotBeEncodedIsTheCallersMistake(t *testing.T) {
	client, _ := connect(t)
	_, err := client.Route(t.Context(), &routerdv1.RouteRequest{Prompt: "hello", Pool: "\xff"})
	if status.Code(err) != codes.InvalidArgument {
		t.Errorf("got %v, want InvalidArgument", err)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, options := range []routerd.Options{{Address: "http://127.0.0.1:1"}, {Token: "a\nb"}, {Timeout: -1}, {QueueSize: -1}} {
		if _, err := routerd.New(options); err == nil {
			t.Errorf("New(%+v) succeeded", options)
		}
	}
}
