package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/prices"
	"github.com/routerd/routerd/internal/setup"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [LITELLM_CONFIG | MODEL...]",
		Short: "Write a first configuration from a LiteLLM config.yaml or a list of models",
		Long: "Write a commented configuration in shadow mode, with prices, limits, capabilities and hosts\n" +
			"filled in, and print the lines to add to the gateway. It never overwrites a file or copies a key.\n" +
			"With no argument, it reads config.yaml.",
		Example: "  routerd init config.yaml --baseline gpt-4o --trials\n  routerd init gpt-4o gpt-4o-mini claude-haiku-4-5 --prices prices.json",
	}
	var options setup.Options
	flags := cmd.Flags()
	output := flags.StringP("output", "o", "routerd.yaml", "the `file` to write, or - for standard output")
	priceFile := flags.String("prices", "", "a price `file` in LiteLLM's format (default: the installed LiteLLM's own)")
	flags.StringVar(&options.Baseline, "baseline", "", "the `model` that your applications ask for today (default: the dearest)")
	flags.BoolVar(&options.Trials, "trials", false, "turn trials on, at up to $10 a day")
	flags.Float64Var(&options.TrialShare, "trial-share", 0.02, "the `share` of requests that become trials; raise it if you have few")
	flags.StringVar(&options.Judge, "judge", "", "the `model` that grades trials (default: the baseline)")
	flags.StringVar(&options.URL, "gateway", "http://127.0.0.1:4000", "the `URL` at which trials reach your gateway")
	flags.StringVar(&options.GRPC, "grpc", config.DefaultGRPC, "the `address` at which your gateway reaches routerd")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := options.Check(); err != nil {
			return err
		}
		gateway, err := readGateway(args)
		if err != nil {
			return err
		}
		var file prices.File
		if *priceFile == "" {
			*priceFile = setup.InstalledPrices(cmd.Context())
		}
		if *priceFile == "" {
			cmd.PrintErrln("LiteLLM is not installed here, so its prices are unknown. Give its model_prices_and_context_window.json with --prices.")
		} else if file, err = prices.Open(*priceFile); err != nil {
			return err
		}
		result, err := setup.Configure(gateway, file, options)
		if err != nil {
			return err
		}
		report := cmd.OutOrStdout()
		if *output == "-" {
			_, err = fmt.Fprint(report, result.Text)
			*output, report = "routerd.yaml", cmd.ErrOrStderr()
		} else {
			err = writeNew(*output, result.Text)
		}
		if err != nil {
			return err
		}
		_, err = fmt.Fprint(report, nextSteps(gateway, result, *output, cmp.Or(*priceFile, "the gateway's configuration"), options))
		return err
	}
	return cmd
}

func readGateway(args []string) (setup.Gateway, error) {
	isFile := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && !info.IsDir()
	}
	if len(args) == 0 {
		usual := []string{"config.yaml", "config.yml", "litellm_config.yaml", "litellm.yaml"}
		if i := slices.IndexFunc(usual, isFile); i >= 0 {
			return setup.Read(usual[i])
		}
		return setup.Gateway{}, errors.New("there is no config.yaml here: give LiteLLM's configuration file, or the names of your models")
	}
	looksLikeFile := func(arg string) bool {
		return arg == "-" || isFile(arg) || slices.Contains([]string{".yaml", ".yml", ".json", ".txt"}, strings.ToLower(filepath.Ext(arg)))
	}
	switch {
	case !slices.ContainsFunc(args, looksLikeFile):
		return setup.FromNames(args...), nil
	case len(args) > 1:
		return setup.Gateway{}, errors.New("give one file or the names of models, not both; a price file goes after --prices")
	}
	return setup.Read(args[0])
}

func writeNew(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644) //nolint:gosec // it holds no secret, and the daemon may run as another user
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and init never overwrites a file: move it, or name another with --output", path)
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = cmp.Or(err, file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}

func nextSteps(gateway setup.Gateway, r setup.Result, output, priceSource string, options setup.Options) string {
	var text strings.Builder
	say := func(format string, args ...any) { text.WriteString(printable(fmt.Sprintf(format, args...)) + "\n") }
	say("Wrote %s with %s.", output, strings.Join(r.Providers, ", "))
	say("The prices are from %s.", priceSource)
	for _, reason := range r.LeftOut {
		say("Left out %s.", reason)
	}
	say("Requests for %s will pass through routerd in shadow mode: they still get that model. --baseline chooses another.", r.Baseline)
	where, lines := gateway.Addition(r.Baseline, options.GRPC)
	text.WriteString("\n" + printable(where) + "\n\n" + lines + "\n")
	say("Then install the callback where LiteLLM runs, start routerd, and restart LiteLLM:")
	text.WriteString("\n  pip install ./clients/python\n")
	say("  routerd serve --config %s", output)
	text.WriteString("\n")
	if options.Trials {
		say("Trials are on. routerd needs a key for the gateway in $%s.", r.KeyEnv)
	} else {
		say("Trials are off, so quality is not measured yet. %s says how to turn them on.", output)
	}
	say("The dashboard will be at http://%s. For Envoy, see docs/envoy.md.", config.DefaultHTTP)
	return text.String()
}
