package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/daemon"
	"github.com/routerd/routerd/internal/version"
	"github.com/routerd/routerd/pkg/router"
)

func serveCommand() *cobra.Command {
	var options daemon.Options
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the router",
		Long: "Run the router, on gRPC and HTTP, until SIGINT or SIGTERM.\n" +
			"It reloads its configuration when the file changes, and on SIGHUP.",
		Args: arguments(0, 0),
	}
	flags := cmd.Flags()
	flags.StringVar(&options.ConfigFile, "config", "", "the configuration `file` (default: a built-in example pool)")
	flags.StringVar(&options.State, "state", "", "the state `file` (default: the configuration's, or routerd.db)")
	flags.StringVar(&options.GRPC, "grpc", "", "gRPC `address`, host:port or unix:PATH (default: the configuration's, or "+config.DefaultGRPC+")")
	flags.StringVar(&options.HTTP, "http", "", "HTTP `address`, host:port or unix:PATH (default: the configuration's, or "+config.DefaultHTTP+")")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		defer signal.Stop(hangups)
		signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not take the router with it

		options.Log = cmd.ErrOrStderr()
		d, err := daemon.Start(options)
		if err != nil {
			return err
		}
		printWelcome(cmd.OutOrStdout(), d, options.ConfigFile == "")
		for {
			select {
			case <-hangups:
				d.Reload()
			case err := <-d.Failed():
				return errors.Join(err, d.Stop())
			case <-cmd.Context().Done():
				return d.Stop()
			}
		}
	}
	return cmd
}

func printWelcome(w io.Writer, d *daemon.Daemon, example bool) {
	var text strings.Builder
	fmt.Fprintf(&text, "routerd %s is ready\n  gRPC  %s\n  HTTP  %s\n  state %s\n", version.String(), d.GRPCAddr, d.HTTPAddr, d.Config.State)
	if example {
		text.WriteString("\nThese providers are examples: small, medium and large. Give your own with --config.\n")
	}
	fmt.Fprintf(&text, "\nTry:\n%s", suggestions(d))
	fmt.Fprint(w, text.String())
}

// suggestions returns commands that work against d as they are printed, but for its secrets.
func suggestions(d *daemon.Daemon) string {
	var flags, pool string
	if d.GRPCAddr != config.DefaultGRPC {
		flags = " --addr " + dialable(d.GRPCAddr)
	}
	if d.Config.TLS != nil {
		flags += " --tls-ca FILE"
	}
	if len(d.Config.Auth.Tokens) > 0 {
		flags += " --token-file FILE"
	}
	if _, ok := d.Config.Pools[router.DefaultPool]; !ok {
		pool = " --pool " + printable(slices.Min(slices.Collect(maps.Keys(d.Config.Pools))))
	}
	text := fmt.Sprintf("  routerd route%s%s 'Why is the sky blue?'\n  routerd status%[1]s\n", flags, pool)
	if _, socket := config.SocketPath(d.HTTPAddr); !socket && pool == "" && d.Config.TLS == nil && len(d.Config.Auth.Tokens) == 0 {
		text += fmt.Sprintf("  curl http://%s/v1/route -d '{\"prompt\": \"Why is the sky blue?\"}'\n"+
			"  the dashboard at http://%[1]s/\n", dialable(d.HTTPAddr))
	}
	return text
}

// dialable turns an address that means every interface into one that a client can use.
func dialable(address string) string {
	if host, port, _ := net.SplitHostPort(address); net.ParseIP(host).IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return address
}
