package replay

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

// command prepares `routerd replay` from the built binary, which is free of the race detector's cost.
func command(t *testing.T, args ...string) (cmd *exec.Cmd, stdout, stderr *strings.Builder) {
	t.Helper()
	cmd = exec.CommandContext(t.Context(), daemontest.Binary(t), append([]string{"replay"}, args...)...)
	stdout, stderr = new(strings.Builder), new(strings.Builder)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	return cmd, stdout, stderr
}

func output(t *testing.T, args ...string) string {
	t.Helper()
	cmd, stdout, stderr := command(t, args...)
	if err := cmd.Run(); err != nil {
		t.Fatalf("replay %v: %v\n%s", args, err, stderr)
	}
	return stdout.String()
}

func decode(t *testing.T, text string) (r *Report) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func specialistsFiles(t *testing.T) (rows, config string) {
	var text strings.Builder
	for _, row := range specialists(100).Rows {
		fmt.Fprintf(&text, `{"prompt": %q, "input_tokens": 100, "outcomes": {"cheap": {"reward": %v, "output_tokens": 100}, "dear": {"reward": %v, "output_tokens": 100}}}`+"\n",
			row.Prompt, row.Outcomes["cheap"].Reward, row.Outcomes["dear"].Reward)
	}
	return write(t, "rows.jsonl", text.String()), write(t, "routerd.yaml", specialistsYAML)
}

func TestTheCommandsTables(t *testing.T) {
	rows, config := specialistsFiles(t)
	capped := write(t, "capped.yaml", specialistsYAML+"    budget: {cap_usd: 0.04, period: day}\n")
	alone := write(t, "alone.yaml", "pools: {solo: {providers: [{id: dear, price: {input: 2, output: 8}}]}}")
	plot := filepath.Join(t.TempDir(), "plot.svg")
	for want, args := range map[string][]string{
		`(?s)router .* ± .*always cheap +0.5000 +0.2000 +48.00 +\+0.00.*random choice.*oracle +1.0000.*10 seeds of 100`: {"--config", config},

		`0-50 .* 0.0%\n50-100 `:                       {"--config", config, "--join", "dear@50", "--every", "50"},
		`(?s)of the cap of \$0.0400 for the day.*90-`: {"--config", capped},
		`router +0.5000 +1.0000 +40.00 +\+0.00`:       {"--config", alone, "--skip-unknown"},
		`(?s)value_usd 0.001 .*95% .*99% `:            {"--config", config, "--seeds", "2", "--sweep", "--plot", plot},
	} {
		if got := output(t, append(args, rows)...); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%v printed\n%s\nwant %s", args, got, want)
		}
	}
	if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), ">2: dear<") {
		t.Errorf("the plot lacks a provider (%v)", err)
	}
}

func TestTheCommandTakesPricesFromTheDaemon(t *testing.T) {
	rows, config := specialistsFiles(t)
	d := daemontest.Start(t, specialistsYAML)
	driven := decode(t, output(t, rows, "--addr", d.GRPCAddr, "--json"))
	inMemory := decode(t, output(t, rows, "--config", config, "--seeds", "1", "--json"))
	near(t, "the advantage", driven.Router.Advantage.Mean, inMemory.Router.Advantage.Mean)
}

func TestTheCommandDrivesADaemonThatKeepsQuality(t *testing.T) {
	rows, _ := specialistsFiles(t)
	yaml := specialistsYAML + "    keep_quality: {of: dear}\n"
	config := write(t, "keep.yaml", yaml)
	inMemory := decode(t, output(t, rows, "--config", config, "--seeds", "1", "--json"))
	for _, args := range [][]string{nil, {"--config", config}} {
		d := daemontest.Start(t, yaml)
		driven := decode(t, output(t, append(args, rows, "--addr", d.GRPCAddr, "--json")...))
		near(t, "the reference's utility", driven.Singles[1].Utility.Mean, inMemory.Singles[1].Utility.Mean)
	}
}

func TestTheCommandNamesWhatDoesNotFit(t *testing.T) {
	rows, config := specialistsFiles(t)
	d := daemontest.Start(t, specialistsYAML)
	edited := func(old, replacement string) string {
		return write(t, "edited.yaml", strings.Replace(specialistsYAML, old, replacement, 1))
	}
	for want, args := range map[string][]string{
		"with --config, or a running daemon":   {},
		`line 1 has no outcome for "dearest"`:  {"--config", edited("dear", "dearest")},
		`line 1: pool default has no provider`: {"--config", edited("- {id: dear", "# {id: dear")},
		`no pool "other", only default`:        {"--config", config, "--pool", "other"},
		"must end in .png or .svg":             {"--config", config, "--sweep", "--plot", "plot.gif"},
		"differs from that of":                 {"--addr", d.GRPCAddr, "--config", edited("output: 8", "output: 9")},
		"for one seed only":                    {"--addr", d.GRPCAddr, "--seeds", "2"},
		"cannot be used on a running daemon":   {"--addr", d.GRPCAddr, "--bidders", "0.3"},
		"no daemon answers":                    {"--addr", "unix:" + filepath.Join(d.Dir, "absent.sock")},
	} {
		cmd, stdout, stderr := command(t, append(args, rows)...)
		if err := cmd.Run(); err == nil || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%v: got %v and %q, want %q", args, err, stderr, want)
		}
	}
	if n := d.Status().Pools[0].Decisions; n != 0 {
		t.Errorf("refused replays made %d decisions", n)
	}
}
