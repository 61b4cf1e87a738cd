package server

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// rpcs is Service with the two streams that only gRPC has.
type rpcs struct {
	pb.UnsafeRouterServiceServer // so that an RPC without a handler does not compile
	*Service
	server *Server
}

func (s *Server) newGRPC() *grpc.Server {
	options := []grpc.ServerOption{
		grpc.InTapHandle(s.admit),
		grpc.UnaryInterceptor(s.interceptCall),
		grpc.StreamInterceptor(s.interceptStream),
		grpc.ForceServerCodecV2(boundedCodec{encoding.GetCodecV2(protocodec.Name)}),
		grpc.MaxRecvMsgSize(maxMessageBytes),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.ConnectionTimeout(headerTimeout),
		// By default a client that pings an idle connection is thrown out, and a dead one is kept for hours.
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute, Timeout: 20 * time.Second}),
		// Windows that adapt cost a ping, and its answer, for nearly every call.
		grpc.StaticStreamWindowSize(1 << 20),
		grpc.StaticConnWindowSize(4 << 20),
		// A worker keeps its grown stack between calls. When all are busy, a call gets a goroutine.
		grpc.NumStreamWorkers(uint32(32 * runtime.GOMAXPROCS(0))),
	}
	if config := s.tlsConfig(); config != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(config)))
	}
	server := grpc.NewServer(options...)
	pb.RegisterRouterServiceServer(server, rpcs{Service: s.service, server: s})
	s.OTLP.Register(server)
	s.health.SetServingStatus(pb.RouterService_ServiceDesc.ServiceName, healthpb.HealthCheckResponse_SERVING)
	healthpb.RegisterHealthServer(server, s.health)
	reflection.Register(server)
	return server
}

// admit runs on a call's headers, so a caller without rights never has its message read.
func (s *Server) admit(ctx context.Context, call *tap.Info) (_ context.Context, err error) {
	defer s.recoverInto(ctx, call.FullMethodName, &err)
	headers := metadataCarrier(call.Header)
	return s.authorize(s.telemetry.Extract(ctx, headers), call.FullMethodName, headers.Get("authorization"))
}

func (s *Server) interceptCall(ctx context.Context, req any, call *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (_ any, err error) {
	defer s.recoverInto(ctx, call.FullMethod, &err)
	return handler(ctx, req)
}

func (s *Server) interceptStream(service any, stream grpc.ServerStream, call *grpc.StreamServerInfo, handler grpc.StreamHandler) (err error) {
	defer s.recoverInto(stream.Context(), call.FullMethod, &err)
	return handler(service, revocableStream{stream, s, call.FullMethod})
}

// revocableStream ends when its token is withdrawn: a feedback stream may stay open for weeks.
type revocableStream struct {
	grpc.ServerStream
	server *Server
	method string
}

func (r revocableStream) RecvMsg(message any) error {
	if err := r.ServerStream.RecvMsg(message); err != nil {
		return err
	}
	if !r.server.access.Load().Policy.StillAdmits(r.Context(), r.method) {
		// Retryable, since the client may have a new token by now.
		return status.Error(codes.Unavailable, "the token's rights have changed; open a new stream")
	}
	return nil
}

// metadataCarrier lets a propagator read gRPC headers. All their keys are in lower case.
type metadataCarrier metadata.MD

func (m metadataCarrier) Get(key string) string {
	if values := m[key]; len(values) > 0 {
		return values[0]
	}
	return ""
}

func (m metadataCarrier) Set(key, value string) { metadata.MD(m).Set(key, value) }

func (m metadataCarrier) Keys() []string { return slices.Collect(maps.Keys(m)) }
