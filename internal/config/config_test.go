package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const onePool = `pools:
  default:
    providers:
      - id: small
        price: {input: 0, output: 0.6}
`

// write puts files, given as names and contents in turn, in a new folder, and returns the first one's path.
func write(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, files[i]), []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, files[0])
}

func mustLoad(t *testing.T, path string) Config {
	t.Helper()
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func aliasBomb() string {
	text := "pools:\n  p0: &p0 {policy: monotone}\n"
	for i := 1; i < 12; i++ {
		text += fmt.Sprintf("  p%d: &p%[1]d {<<: [%s]}\n", i, strings.Repeat(fmt.Sprintf("*p%d,", i-1), 10))
	}
	return text
}

var faults = []struct{ text, want string }{
	{"", "the file is empty"},
	{"# nothing\n---\n", "the file is empty"},
	{"- a", "line 1: the file: must be keys with values, got a list"},
	{"pools: {a: 1", "not valid YAML"},
	{"pools:\n\tdefault: {}", "line 2 has a tab"},
	{onePool + "# caf\xe9\n", "line 6: is not UTF-8"},
	{onePool + "---\n" + onePool, "line 6: a second YAML document"},
	{onePool + "stat: x", "line 6: stat: unknown key; the keys here are auth, "},
	{onePool + `"\e[2J": x`, `line 6: "\x1b[2J": unknown key`},
	{onePool + "        contextwindow: 5", "line 6: pools.default.providers[0].contextwindow: unknown key"},
	{onePool + "    ridge: 0", "line 6: pools.default.ridge: "},
	{onePool + "        id: again", "line 6: pools.default.providers[0].id: is already set on line 4"},
	{onePool + "  default: {}", "line 6: pools.default: is already set on line 2"},
	{onePool + "        context_window: 128.5", "context_window: must be a whole number"},
	{onePool + "        context_window: 1e30", "context_window: must be a whole number"},
	{onePool + "        context_window: 0100", "context_window: must be a number without leading zeros"},
	{onePool + "    value_usd: .nan", "line 6: pools.default.value_usd: "},
	{onePool + "        context_window: 128.000", "without a point between its thousands"},
	{onePool + "        context_window: 1\n        contextWindow: 2", "contextWindow: is already set on line 6"},
	{onePool + "      - {id: b, price: {input: 0,15, output: 1}}", "a comma ends a value"},
	{onePool + "    value_usd: 90%", `line 6: pools.default.value_usd: must be a number of dollars`},
	{onePool + "    value_usd: €3", "must be a number of dollars"},
	{onePool + "    mu: $3", "mu: must be a number such as 0.9 or 90%"},
	{onePool + "    seed: -1", "seed: must be a whole number"},
	{onePool + "    policy: Greedy", `policy: must be one of ["monotone" "linucb" "paper"]`},
	{onePool + "    reserve: 2", "reserve: must be true or false"},
	{onePool + "decisions: {max_age: 24}", "decisions.max_age: must be a duration"},
	{onePool + "      - {id: small, price: {input: 1, output: 1}}", "line 6: pools.default.providers[1].id: "},
	{onePool + "      - {id: b, price: {input: -1, output: 1}}", "line 6: pools.default.providers[1].price.input: "},
	{onePool + "      - {id: b, price: {input: 1}}", "line 6: pools.default.providers[1].price.output: "},
	{"state: x", "pools: "},
	{aliasBomb(), "more than 500000 values"},
	{"pools: &a {<<: *a}", "merged more than 16 deep"},
	{onePool + strings.Repeat("#", maxFileBytes), "larger than the limit of 1 MiB"},
	{onePool + "listen: {grpc: 7410}", "line 6: listen.grpc: must be host:port or unix:PATH"},
	{onePool + "listen: {grpc: 'unix:'}", "listen.grpc: must be host:port or unix:PATH"},
	{onePool + "listen: {http: ':7411'}", "listen.http: :7411 is open to other machines"},
	{onePool + "listen: {grpc: '[::]:7410'}", "is open to other machines"},
	{onePool + "tls: {key_file: k}", "line 6: tls.cert_file: is required"},
	{onePool + "log: {level: loud}", "log.level: must be"},
	{onePool + "auth: {tokens: [{role: root, env: T}]}", "auth.tokens[0].role: must be"},
	{onePool + "auth: {tokens: [{role: admin}]}", "exactly one of file and env"},
	{onePool + "auth: {tokens: [{role: admin, env: T, pools: }]}", "auth.tokens[0].pools: is empty"},
	{onePool + "auth: {tokens: [{role: admin, env: T, pools: [other]}]}", `there is no pool "other"`},
	{onePool + "auth: {tokens: [{role: bidder, env: T}]}", "provider: is required for a bidder"},
	{onePool + "auth: {tokens: [{role: bidder, env: T, provider: smal}]}", `a provider "smal"`},
	{onePool + "auth: {tokens: [{role: admin, env: T}], allow_anonymous: true}", "auth.allow_anonymous: "},
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range faults {
		if _, err := Load(write(t, "routerd.yaml", c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q: got %v, want %q", strings.TrimPrefix(c.text, onePool), err, c.want)
		}
	}
}

func TestSpellingsReadAlike(t *testing.T) {
	utf16LE, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+onePool)))
	want := mustLoad(t, write(t, "routerd.yaml", onePool))
	for name, text := range map[string]string{
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(onePool, "\n", "\r\n\r\n"),
		"UTF-16":       string(utf16LE),
		"fenced":       "\n```yaml\n" + onePool + "```\n",
		"no-break":     strings.ReplaceAll(onePool, " ", "\u00a0"),
		"old Mac":      strings.ReplaceAll(onePool, "\n", "\r"),
		"markers":      "---\n" + onePool + "---\n",
		"empty keys":   onePool + "listen:\nstate:\ntls:\n",
		"JSON":         "{\n\t\"pools\": {\"default\": {\"providers\": [{\"id\": \"small\", \"price\": {\"input\": 0, \"output\": 6e-1}}]}}\n}",
		"merge":        strings.Replace(onePool, "input: 0,", "<<: [{input: 0, output: 9}, {input: 9}],", 1),
	} {
		if got := mustLoad(t, write(t, "routerd.yaml", text)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	typed := mustLoad(t, write(t, "routerd.yaml", `
Log: {level: INFO, format: Json}
decisions: {maxAge: 7d, max-count: 2M}
pools:
  Shop:
    value_usd: "0.05"
    policy: LinUCB
    reserve: Yes
    seed: 18446744073709551615
    embedder: {kind: Built-in}
    health: {cooldown: 30 sec}
    budget:
      cap_usd: $1,000
      period: Daily
      at_cap: Refuse.
    baseline: {provider: Small, share: 90%}
    providers:
      - id: Small
        price: {input: $3, output: 15 USD}
        context_window: 128k
        capabilities: Tools, Long-Context
        quality: 0,7
`))
	clean := mustLoad(t, write(t, "routerd.yaml", `
log: {level: info, format: json}
decisions: {max_age: 168h, max_count: 2000000}
pools:
  Shop:
    value_usd: 0.05
    policy: linucb
    reserve: true
    seed: 18446744073709551615
    embedder: {kind: builtin}
    health: {cooldown: 30s}
    budget: {cap_usd: 1000, period: day, at_cap: refuse}
    baseline: {provider: Small, share: 0.9}
    providers:
      - {id: Small, price: {input: 3, output: 15}, context_window: 128000, capabilities: [tools, long-context], quality: 0.7}
`))
	if !reflect.DeepEqual(typed, clean) {
		t.Errorf("got %+v, want %+v", typed, clean)
	}
}

func TestPricePerTokenIsWarnedOf(t *testing.T) {
	for price, want := range map[string]string{
		"{input: 3e-6, output: 1.5e-5}":             "price.input: 3e-06 looks like a price per token, and prices here are per million tokens: write 3",
		"{input: 3, output: 0.0006}":                "price.output: 0.0006 looks like a price per token",
		"{input: 3, output: 1, cached_input: 3e-7}": "write 0.3",
		"{input: 0, output: 0.01}":                  "",
		"{input: 3e-6 per token, output: $15/M}":    "",
	} {
		c := mustLoad(t, write(t, "routerd.yaml", "pools: {default: {providers: [{id: a, price: "+price+"}]}}"))
		if got := strings.Join(c.Warnings, "\n"); !strings.Contains(got, want) || (want == "") != (got == "") {
			t.Errorf("%s: got %q, want %q", price, got, want)
		}
	}
}

func TestPathsResolveAgainstTheFilesFolder(t *testing.T) {
	path := write(t, "routerd.yaml", onePool+`
state: data/routerd.db
listen: {grpc: "unix:grpc.sock", http: "0.0.0.0:7411"}
tls: {cert_file: /absent/cert, key_file: key}
auth: {tokens: [{role: admin, file: absent}]}
decisions: {max_age: 90m, max_count: 1e6}`)
	c, dir := mustLoad(t, path), filepath.Dir(path)
	got := []any{c.State, c.Listen.GRPC, c.TLS.CertFile, c.TLS.KeyFile, c.Auth.Tokens[0].File, *c.Decisions.MaxAge, *c.Decisions.MaxCount}
	want := []any{dir + "/data/routerd.db", "unix:" + dir + "/grpc.sock", "/absent/cert", dir + "/key", dir + "/absent", 90 * time.Minute, 1_000_000}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestExamplesLoad(t *testing.T) {
	examples, _ := filepath.Glob("../../examples/routerd*.yaml")
	gateways, _ := filepath.Glob("../../examples/*/routerd*.yaml")
	examples = append(examples, gateways...)
	if len(examples) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range append(examples, "") {
		mustLoad(t, path)
	}
}

// The manual gives a key with its parents, such as `price.input`.
func TestManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	var walk func(reflect.Type, string)
	walk = func(typ reflect.Type, prefix string) {
		switch typ.Kind() {
		case reflect.Pointer:
			walk(typ.Elem(), prefix)
		case reflect.Slice, reflect.Map: // each has a table of its own
			walk(typ.Elem(), "")
		case reflect.Struct:
			for key, field := range fieldsByKey(typ) {
				if !regexp.MustCompile("(?m)^\\|[^|]*`" + regexp.QuoteMeta(prefix+key) + "[`.]").Match(manual) {
					t.Errorf("docs/configuration.md has no row for `%s`", prefix+key)
				}
				if prefix+key != "grader.judge.price" { // which has the keys of a provider's
					walk(field.Type, prefix+key+".")
				}
			}
		}
	}
	walk(reflect.TypeFor[Config](), "")
}

func FuzzDecode(f *testing.F) {
	f.Add(builtin)
	for _, c := range faults {
		if len(c.text) < 500 {
			f.Add([]byte(c.text))
		}
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		c, lines, err := decode(text, ".")
		// Only the parser is under test: leave out what would open a file that the input names.
		for _, pool := range c.Pools {
			if kind := pool.Embedder.Kind; kind != "" && kind != "caller" {
				return
			}
		}
		if err == nil {
			if err = c.validate(); err != nil {
				err = lines.locate(err)
			}
		}
		if err == nil && len(c.Pools) == 0 {
			t.Error("accepted a file without pools")
		}
	})
}
