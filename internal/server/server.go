// Package server serves the router over gRPC and HTTP, through the same handlers and access rules.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"runtime/debug"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/otlp"
	"github.com/routerd/routerd/internal/telemetry"
)

var (
	errPanic    = status.Error(codes.Internal, "internal error; the daemon's log has the details")
	errStopping = status.Error(codes.Unavailable, "the daemon is stopping")
)

// Access is what a reload can change about who gets in.
type Access struct {
	Policy *auth.Policy
	TLS    *tls.Config // nil for plain text; whether it is nil must never change
}

// Server is both transports.
type Server struct {
	// GRPC takes further services before Serve. Each method needs a rule in package auth.
	GRPC *grpc.Server
	// OTLP takes evaluations' scores on both transports, once it is configured.
	OTLP *otlp.Receiver

	http      *http.Server
	health    *health.Server
	service   *Service
	telemetry *telemetry.Telemetry
	access    atomic.Pointer[Access]
	stopping  chan struct{}
}

// New builds the servers. The dashboard, if not nil, gets every GET that the API does not.
func New(service *Service, access Access, dashboard http.Handler) *Server {
	s := &Server{service: service, telemetry: service.Telemetry, health: health.NewServer(), stopping: make(chan struct{})}
	s.SetAccess(access)
	s.OTLP = otlp.NewReceiver(service.Feedback)
	s.GRPC, s.http = s.newGRPC(), s.newHTTP(dashboard)
	return s
}

// SetAccess applies to new calls and connections, and to the next message on an open stream.
func (s *Server) SetAccess(access Access) { s.access.Store(&access) }

// tlsConfig serves whichever certificates are in force at each handshake. It is nil for plain text.
func (s *Server) tlsConfig() *tls.Config {
	if s.access.Load().TLS == nil {
		return nil
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		return s.access.Load().TLS, nil
	}}
}

// Serve returns nil once Stop is called, or an error if a listener fails first.
func (s *Server) Serve(grpcListener, httpListener net.Listener) error {
	if config := s.tlsConfig(); config != nil {
		httpListener = tls.NewListener(httpListener, config)
	}
	ended := make(chan error, 2)
	go func() { ended <- s.GRPC.Serve(grpcListener) }()
	go func() { ended <- s.http.Serve(httpListener) }()
	if err := <-ended; !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// Stop takes no new calls, lets those in progress finish until ctx ends, and then cuts them off.
func (s *Server) Stop(ctx context.Context) {
	s.health.Shutdown()
	close(s.stopping)
	drained := make(chan struct{})
	go func() {
		s.GRPC.GracefulStop()
		close(drained)
	}()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	// GracefulStop returns when the handlers have, also after Stop. Wait a little for that, as
	// ext_proc commits feedback on its way out, but not for a handler that is stuck on the disk.
	defer context.AfterFunc(ctx, s.GRPC.Stop)()
	select {
	case <-drained:
	case <-ctx.Done():
		select {
		case <-drained:
		case <-time.After(time.Second):
		}
	}
}

func (s *Server) authorize(ctx context.Context, method, header string) (context.Context, error) {
	authorized, err := s.access.Load().Policy.Authorize(ctx, method, header)
	if err != nil {
		s.telemetry.Refused(ctx, err)
	}
	return authorized, err
}

// recoverInto, when deferred, makes a panic cost only its own call.
func (s *Server) recoverInto(ctx context.Context, method string, err *error) {
	if value := recover(); value != nil {
		s.telemetry.Panicked(ctx, method, value, debug.Stack())
		*err = errPanic
	}
}
