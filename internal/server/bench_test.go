package server_test

import (
	"io"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/server"
	"github.com/routerd/routerd/internal/telemetry"
	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// BenchmarkRoute shows what the service adds to the router while tracing is off.
func BenchmarkRoute(b *testing.B) {
	req := &pb.RouteRequest{Prompt: strings.Repeat("Why is the sky blue? ", 50)}
	tel := must(telemetry.Start(telemetry.NewLogger(io.Discard, "info", "text"), ""))
	defer tel.Stop(b.Context())
	b.Run("router", func(b *testing.B) {
		r := must(router.Open(must(config.Load("")).Config, router.Options{}))
		defer r.Close()
		for b.Loop() {
			must(r.Route(b.Context(), req))
		}
	})
	b.Run("service", func(b *testing.B) {
		r := must(router.Open(must(config.Load("")).Config, router.Options{OnRoute: tel.OnRoute}))
		defer r.Close()
		service := &server.Service{Router: r, Telemetry: tel}
		for b.Loop() {
			must(service.Route(b.Context(), req))
		}
	})
}
