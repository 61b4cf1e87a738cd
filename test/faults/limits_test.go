package faults_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestARequestIsTakenUpToItsSizeLimit(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, config)
	const limit = 64 << 20
	text := strings.Repeat("one ", limit/4)
	for size, want := range map[int]codes.Code{4 << 20: codes.OK, limit - 5: codes.OK, limit - 4: codes.ResourceExhausted} { // 5 bytes name the field
		if _, err := d.Client.Route(t.Context(), &pb.RouteRequest{Prompt: text[:size]}); status.Code(err) != want {
			t.Errorf("gRPC, %d bytes: %v", size, err)
		}
	}
	for size, want := range map[int]int{4 << 20: http.StatusOK, limit: http.StatusRequestEntityTooLarge} {
		// This body does not say how long it is.
		body := io.MultiReader(strings.NewReader(`{"prompt": "`), strings.NewReader(text[:size]), strings.NewReader(`"}`))
		resp := must(http.Post(d.URL("/v1/route"), "application/json", body))
		if check(resp.Body.Close()); resp.StatusCode != want {
			t.Errorf("HTTP, %d bytes: %s", size, resp.Status)
		}
	}
}

func TestEachFieldIsTakenUpToItsLimit(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, config)
	route := func(req *pb.RouteRequest) error {
		_, err := d.Client.Route(t.Context(), req)
		return err
	}
	text := func(n int) string { return strings.Repeat("x", n) }
	for _, c := range []struct {
		field string
		limit int
		send  func(n int) error
	}{
		{"labels", 64, func(n int) error {
			labels := map[string]string{}
			for i := range n {
				labels[text(i+1)] = "value"
			}
			return route(&pb.RouteRequest{Labels: labels})
		}},
		{"labels", 256, func(n int) error { return route(&pb.RouteRequest{Labels: map[string]string{"key": text(n)}}) }},
		{"messages", 100_000, func(n int) error { return route(&pb.RouteRequest{Messages: make([]*pb.Message, n)}) }},
		{"deny", 1024, func(n int) error { return route(&pb.RouteRequest{Deny: make([]string, n)}) }},
		{"session_id", 256, func(n int) error { return route(&pb.RouteRequest{SessionId: text(n)}) }},
		{"input_tokens", 1e9, func(n int) error { return route(&pb.RouteRequest{InputTokens: int32(n)}) }},
		{"max_output_tokens", 1e9, func(n int) error { return route(&pb.RouteRequest{MaxOutputTokens: int32(n)}) }},
		{"events", 10_000, func(n int) error {
			_, err := daemontest.Feedback(t.Context(), d.Client, make([]*pb.FeedbackEvent, n)...)
			return err
		}},
	} {
		if err := c.send(c.limit); err != nil {
			t.Errorf("%s at %d: %v", c.field, c.limit, err)
		}
		if err := c.send(c.limit + 1); status.Code(err) != codes.InvalidArgument || !strings.Contains(err.Error(), c.field) {
			t.Errorf("%s past %d: %v", c.field, c.limit, err)
		}
	}
}
