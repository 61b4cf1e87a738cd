package main

import (
	"context"
	"fmt"
	"net"
	"os/signal"
	"runtime"
	"syscall"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"
)

// serveEcho is the floor: a gRPC server with one method, which takes nothing and returns nothing.
// It has those of the daemon's settings that make calls faster, and none of its checks.
func serveEcho() error {
	defer runtime.KeepAlive(make([]byte, heapHeadroom))
	server := grpc.NewServer(grpc.NumStreamWorkers(uint32(32*runtime.GOMAXPROCS(0))), grpc.StaticStreamWindowSize(1<<20), grpc.StaticConnWindowSize(4<<20))
	server.RegisterService(&grpc.ServiceDesc{ServiceName: "bench.Floor", Methods: []grpc.MethodDesc{{
		MethodName: "Echo",
		Handler: func(_ any, _ context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
			empty := &emptypb.Empty{}
			return empty, decode(empty)
		},
	}}}, nil)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, server.Stop)
	fmt.Println("gRPC ", listener.Addr())
	return server.Serve(listener)
}

// echo calls the floor.
type echo struct{ conn *grpc.ClientConn }

func (e echo) call(ctx context.Context) error {
	return e.conn.Invoke(ctx, "/bench.Floor/Echo", &emptypb.Empty{}, &emptypb.Empty{}, grpc.StaticMethod())
}

func (echo) settle(context.Context) error { return nil }
