package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestTrialsAreCheckedAndWarnedOf(t *testing.T) {
	t.Setenv("SET_KEY", "key")
	const url, judge = "url: 'http://127.0.0.1:4000'", "judge: {price: {input: 1, output: 1}, model: %s}"
	for _, c := range []struct{ trials, grader, want string }{
		{url + ", api_key_env: SET_KEY, share: 2%, usd_per_day: $5", fmt.Sprintf(judge, "referee"), ""},
		{url, fmt.Sprintf(judge, "small"), `warning: pools.default.grader.judge.model: the judge "small" is also a contestant`},
		{url, fmt.Sprintf(judge, "vendor/llama"), `is also a contestant, as provider "small"`},
		{url + ", api_key_env: UNSET_KEY", "checks: true", "warning: pools.default.trials.api_key_env"},
		{url, "checks: false", "need a grader"},
		{"share: 0.1", "checks: true", "trials.url"},
		{url + ", share: 1.5", "checks: true", "trials.share"},
		{url + ", contestants: 1", "checks: true", "trials.contestants"},
		{url + ", usd_per_day: -1", "checks: true", "trials.usd_per_day"},
		{url, "judge: {model: referee}", "grader.judge.price"},
		{url, fmt.Sprintf(judge, "referee") + ", webhook: 'http://127.0.0.1:9000'", "not both"},
	} {
		config, err := read(fmt.Appendf(nil, `
pools:
  default:
    trials: {%s}
    grader: {%s}
    providers:
      - {id: small, model: llama, price: {input: 1, output: 2}}
`, c.trials, c.grader), ".")
		got := ""
		if err != nil {
			got = err.Error()
		} else if len(config.Warnings) > 0 {
			got = "warning: " + config.Warnings[0]
		}
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s; %s: got %q, want %q", c.trials, c.grader, got, c.want)
		}
	}
}
