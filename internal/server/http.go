package server

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"

	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/otlp"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// endpoint is something served over HTTP. Its rule is a name in package auth's table.
type endpoint struct {
	verb, path, rule string
	serve            handler
}

// handler writes a reply, or returns an error without having written.
type handler func(http.ResponseWriter, *http.Request) error

func (s *Server) endpoints() []endpoint {
	return []endpoint{
		{"POST", "/v1/route", pb.RouterService_Route_FullMethodName, rpc(s.service.Route)},
		{"POST", "/v1/feedback", pb.RouterService_Feedback_FullMethodName, rpc(s.service.Feedback)},
		{"POST", "/v1/answers", pb.RouterService_SubmitAnswer_FullMethodName, rpc(s.service.SubmitAnswer)},
		{"POST", "/v1/observe", pb.RouterService_Observe_FullMethodName, rpc(s.service.Observe)},
		{"POST", "/v1/bids", pb.RouterService_SubmitBid_FullMethodName, rpc(s.service.SubmitBid)},
		{"POST", "/v1/logs", otlp.LogsMethod, export(s.OTLP.ExportLogs)},
		{"POST", "/v1/traces", otlp.TracesMethod, export(s.OTLP.ExportTraces)},
		{"GET", "/v1/status", pb.RouterService_GetStatus_FullMethodName, rpc(s.service.GetStatus)},
		{"GET", "/v1/decisions", pb.RouterService_ListDecisions_FullMethodName, rpc(s.service.ListDecisions)},
		{"GET", "/v1/decisions/{decision_id}", pb.RouterService_GetDecision_FullMethodName, rpc(s.service.GetDecision)},
		{"GET", "/v1/ledger", pb.RouterService_GetLedger_FullMethodName, rpc(s.service.GetLedger)},
		{"GET", "/v1/ledger/lines", pb.RouterService_ListLedgerLines_FullMethodName, rpc(s.service.ListLedgerLines)},
		{"GET", "/metrics", auth.Metrics, plain(s.telemetry.Metrics)},
	}
}

func (s *Server) newHTTP(dashboard http.Handler) *http.Server {
	mux := http.NewServeMux()
	for _, e := range s.endpoints() {
		mux.Handle(e.path, s.guard(e))
	}
	mux.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("/readyz", s.serveReady)
	mux.HandleFunc("/v1/", func(w http.ResponseWriter, r *http.Request) {
		writeError(w, status.Errorf(codes.NotFound, "no such path: %.200q", r.URL.Path))
	})
	if dashboard != nil {
		mux.Handle("/", s.guard(endpoint{"GET", "/", auth.Dashboard, plain(dashboard)}))
	}
	return &http.Server{
		Handler:           mux,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       bodyTimeout,
		WriteTimeout:      replyTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.telemetry.Log.Handler(), slog.LevelDebug), // such as failed handshakes
	}
}

// serveReady ignores the disk and the cluster on purpose: Route works without them.
func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	select {
	case <-s.stopping:
		writeError(w, errStopping)
	default:
		fmt.Fprintln(w, "ok")
	}
}

func (s *Server) guard(e endpoint) http.HandlerFunc {
	serve := func(w http.ResponseWriter, r *http.Request) (err error) {
		ctx := s.telemetry.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
		defer s.recoverInto(ctx, e.rule, &err)
		if e.rule != auth.Dashboard { // a link from anywhere may open it
			if err := s.access.Load().Policy.CheckBrowser(r); err != nil {
				s.telemetry.Refused(ctx, err)
				return err
			}
		}
		if r.Method != e.verb && (r.Method != http.MethodHead || e.verb != http.MethodGet) {
			w.Header().Set("Allow", e.verb)
			return withHTTPStatus{status.Errorf(codes.Unimplemented, "%s takes %s", e.path, e.verb), http.StatusMethodNotAllowed}
		}
		if ctx, err = s.authorize(ctx, e.rule, r.Header.Get("Authorization")); err != nil {
			return err
		}
		return e.serve(w, r.WithContext(ctx))
	}
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		if err := serve(w, r); err != nil {
			writeError(w, err)
		}
	}
}

func plain(h http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		h.ServeHTTP(w, r)
		return nil
	}
}

// rpc serves a unary handler. A POST has its request in the body, and a GET in the URL.
func rpc[Req, Resp proto.Message](call func(context.Context, Req) (Resp, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var req Req
		req = req.ProtoReflect().New().Interface().(Req)
		if err := readRequest(w, r, req); err != nil {
			return err
		}
		resp, err := call(r.Context(), req)
		if err != nil {
			return err
		}
		return writeMessage(w, resp)
	}
}
