package main

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"os"
	"path/filepath"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	"github.com/routerd/routerd/internal/daemon"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const buyer = "buyer"

//go:embed routerd.yaml
var configuration []byte

// market is a new daemon on loopback, as `routerd serve` would run it, and a connection to it.
type market struct {
	pb.RouterServiceClient
	folder string
	tokens map[string]string
	daemon *daemon.Daemon
	conn   *grpc.ClientConn
}

func openMarket() (m *market, err error) {
	m = &market{tokens: map[string]string{buyer: rand.Text()}}
	for _, h := range honest {
		m.tokens[h.name] = rand.Text()
	}
	if m.folder, err = os.MkdirTemp("", "marketplace"); err != nil {
		return nil, err
	}
	if err = m.start(); err != nil {
		m.close()
	}
	return m, err
}

func (m *market) start() error {
	file := filepath.Join(m.folder, "routerd.yaml")
	err := os.WriteFile(file, configuration, 0o600)
	for name, token := range m.tokens {
		err = errors.Join(err, os.WriteFile(filepath.Join(m.folder, name+".token"), []byte(token), 0o600))
	}
	if err != nil {
		return err
	}
	m.daemon, err = daemon.Start(daemon.Options{ConfigFile: file, State: filepath.Join(m.folder, "routerd.db"), GRPC: "127.0.0.1:0", HTTP: "127.0.0.1:0"})
	if err != nil {
		return err
	}
	m.conn, err = grpc.NewClient(m.daemon.GRPCAddr, grpc.WithTransportCredentials(insecure.NewCredentials()))
	m.RouterServiceClient = pb.NewRouterServiceClient(m.conn)
	return err
}

// as returns a context whose calls carry the token of a host, or of the buyer.
func (m *market) as(ctx context.Context, name string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+m.tokens[name])
}

func (m *market) close() {
	if m.conn != nil {
		_ = m.conn.Close()
	}
	if m.daemon != nil {
		_ = m.daemon.Stop()
	}
	_ = os.RemoveAll(m.folder)
}
