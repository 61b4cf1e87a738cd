// Gateway is a small chat-completions proxy that asks routerd which model should answer.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	routerd "github.com/routerd/routerd/clients/go"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	listen := flag.String("listen", "127.0.0.1:8080", "where to serve")
	upstream := flag.String("upstream", "https://api.openai.com/v1", "an OpenAI-compatible API")
	address := flag.String("addr", "127.0.0.1:7410", "routerd's gRPC address")
	fallback := flag.String("fallback", "gpt-4o", "the model to use while routerd is down")
	flag.Parse()

	router, err := routerd.New(routerd.Options{Address: *address, Fallback: *fallback, Token: os.Getenv("ROUTERD_TOKEN")})
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("POST /v1/chat/completions", &gateway{router: router, upstream: *upstream})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	log.Printf("serving http://%s/v1/chat/completions", listener.Addr())

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err = <-failed:
	case <-ctx.Done():
		stop()
		err = server.Shutdown(context.Background())
	}
	// The client closes last, so that it flushes the feedback of the final requests.
	return errors.Join(err, router.Close(context.Background()))
}
