package cli

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/textfile"
	"github.com/routerd/routerd/internal/wire"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	tokenVariable = "ROUTERD_TOKEN"
	maxReplyBytes = 256 << 20
)

// connection is how a command reaches a daemon.
type connection struct {
	addr, tokenFile           string
	useTLS                    bool
	caFile, certFile, keyFile string
}

// connectionFlags gives cmd the flags that fill the returned connection.
func connectionFlags(cmd *cobra.Command) *connection {
	c := new(connection)
	flags := cmd.Flags()
	flags.StringVar(&c.addr, "addr", config.DefaultGRPC, "the daemon's gRPC `address`: host:port or unix:PATH")
	flags.StringVar(&c.tokenFile, "token-file", "", "`file` with a bearer token (default $"+tokenVariable+")")
	flags.BoolVar(&c.useTLS, "tls", false, "use TLS, trusting the system's authorities")
	flags.StringVar(&c.caFile, "tls-ca", "", "use TLS, trusting the authority in this `file`")
	flags.StringVar(&c.certFile, "tls-cert", "", "`file` with a client certificate, for mutual TLS")
	flags.StringVar(&c.keyFile, "tls-key", "", "`file` with that certificate's key")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return c
}

// call runs use with a client of the daemon, and adds advice to the gRPC error that it returns.
func (c *connection) call(use func(routerdv1.RouterServiceClient) error) error {
	if strings.HasPrefix(c.addr, "http://") || strings.HasPrefix(c.addr, "https://") {
		return fmt.Errorf("--addr takes the gRPC address, such as %s, and not a URL", config.DefaultGRPC)
	}
	transport, err := c.transport()
	if err != nil {
		return err
	}
	token, err := c.token()
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient(c.addr,
		grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(token),
		grpc.WithDisableServiceConfig(),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.DefaultConfig, MinConnectTimeout: 10 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReplyBytes)))
	if err != nil {
		return fmt.Errorf("--addr: %w", err)
	}
	defer conn.Close()
	err = use(routerdv1.NewRouterServiceClient(conn))
	connected := conn.GetState() == connectivity.Ready
	return reword(err, func(s *status.Status) string { return c.advise(s, connected) })
}

// advise says what went wrong with a call, and what to do about it.
func (c *connection) advise(s *status.Status, connected bool) string {
	switch code := s.Code(); {
	case code == codes.Unavailable && !connected:
		return fmt.Sprintf("no daemon answers at %s (%s)\n"+
			"Start one with 'routerd serve', or give its gRPC address with --addr. If it uses TLS, add --tls or --tls-ca, and for mutual TLS --tls-cert and --tls-key.",
			c.addr, s.Message())
	case code == codes.Unauthenticated:
		return s.Message() + "\nGive a token with --token-file or $" + tokenVariable + "."
	case code == codes.Canceled:
		return errInterrupted.Error()
	}
	return s.Message()
}

func (c *connection) transport() (credentials.TransportCredentials, error) {
	if !c.useTLS && c.caFile == "" && c.certFile == "" {
		return insecure.NewCredentials(), nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.caFile != "" {
		pem, err := os.ReadFile(c.caFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		settings.RootCAs = x509.NewCertPool()
		if !settings.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", c.caFile)
		}
	}
	if c.certFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		settings.Certificates = []tls.Certificate{certificate}
	}
	return credentials.NewTLS(settings), nil
}

func (c *connection) token() (wire.Bearer, error) {
	if c.tokenFile == "" {
		return wire.Bearer(strings.TrimSpace(os.Getenv(tokenVariable))), nil
	}
	text, err := textfile.Read(c.tokenFile, 64<<10)
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	words := strings.Fields(string(text))
	if len(words) != 1 {
		return "", fmt.Errorf("--token-file: %s must hold one token and nothing else", c.tokenFile)
	}
	return wire.Bearer(words[0]), nil
}
