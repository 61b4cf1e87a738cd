package auth

import (
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

func TestValidateNamesTheKey(t *testing.T) {
	for text, key := range map[string]string{
		`{tokens: [{role: bidder, env: T, provider: a, pools: [chat]}]}`: "",
		`{allow_anonymous: true, tokens: [{role: admin, env: T}]}`:       "allow_anonymous:",
		`{tokens: [{role: admin, env: T}, {role: root, env: U}]}`:        "tokens[1].role:",
		`{tokens: [{role: admin}]}`:                                      "tokens[0].file:",
		`{tokens: [{role: admin, env: T, file: f}]}`:                     "tokens[0].file:",
		`{tokens: [{role: admin, env: T, pools: []}]}`:                   "tokens[0].pools:",
		`{tokens: [{role: bidder, env: T}]}`:                             "tokens[0].provider:",
		`{tokens: [{role: gateway, env: T, provider: a}]}`:               "tokens[0].provider:",
	} {
		var config Config
		if err := yaml.Unmarshal([]byte(text), &config); err != nil {
			t.Fatal(err)
		}
		if err := config.Validate(); (err == nil) != (key == "") || err != nil && !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s: got %v, want a fault in %q", text, err, key)
		}
	}
}

func TestASecretIsReadAsEditorsSaveIt(t *testing.T) {
	for _, content := range []string{"sesame\n", "\ufeffsesame\r\n", "\n  sesame\n\n", "\xff\xfes\x00e\x00s\x00a\x00m\x00e\x00"} {
		admit(t, policyOf(t, Token{Role: Admin, File: tokenFile(t, content)}), route)
	}
	t.Setenv("ROUTERD_TEST_TOKEN", "sesame\n")
	admit(t, load(t, Config{Tokens: []Token{{Role: Admin, Env: "ROUTERD_TEST_TOKEN"}}}), route)
}

func TestABadSecretIsRefusedAndNotRepeated(t *testing.T) {
	first := Token{Role: Admin, File: tokenFile(t, "sesame")}
	for _, content := range []string{"", " \n", "Bearer sesame", "sesame\nsecond", "sesameé", strings.Repeat("sesame", 1000), "sesame\n"} {
		_, err := Load(Config{Tokens: []Token{first, {Role: Gateway, File: tokenFile(t, content)}}})
		if err == nil || !strings.HasPrefix(err.Error(), "auth.tokens[1]") || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%.20q: %v", content, err)
		}
	}
}
