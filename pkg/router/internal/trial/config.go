// Package trial has the rules of trials and graders: their configuration, what they may spend, and
// what a result means. It does no I/O; package runner makes the calls.
package trial

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	maxContestants = 8 // a judge compares more answers than this poorly
	maxUSDPerDay   = 1e9
	maxRubricBytes = 16 << 10
)

// Config repeats a random share of requests to other providers, so that their answers can be graded.
type Config struct {
	URL         string         `yaml:"url"`         // the operator's gateway; an answer's path is added to it
	APIKeyEnv   string         `yaml:"api_key_env"` // the variable that holds its key; none is sent if empty
	Share       *float64       `yaml:"share"`       // of requests; 0.02
	Contestants *int           `yaml:"contestants"` // answers in a trial, the served one included; 3
	USDPerDay   *float64       `yaml:"usd_per_day"` // for the extra calls and the judge; 10
	Timeout     *time.Duration `yaml:"timeout"`     // for each call; 2 minutes
}

// GraderConfig grades answers: by checks, and by at most one of a judge and a webhook.
type GraderConfig struct {
	Checks  bool         `yaml:"checks"`
	Judge   *JudgeConfig `yaml:"judge"`
	Webhook string       `yaml:"webhook"`
}

// JudgeConfig is a model that grades answers. It is called through the trials' gateway.
type JudgeConfig struct {
	Model  string       `yaml:"model"`
	Price  money.Config `yaml:"price"`
	Rubric string       `yaml:"rubric"` // what a good answer is; correct, complete and as instructed
}

// Rules are a checked Config and GraderConfig. The zero value has neither.
type Rules struct {
	Share       float64 // 0 without trials
	Contestants int
	Daily       int64  // nanodollars
	URL         string // without a final slash
	Key         string
	Timeout     time.Duration

	Checks  bool
	Judge   *record.Listing // its model and price; nil without one
	Rubric  string
	Webhook string
}

// NewRules checks a pool's two blocks, either of which may be nil. An error starts with the key's path.
func NewRules(trials *Config, grader *GraderConfig) (r Rules, err error) {
	if trials != nil {
		if err := r.setTrials(*trials); err != nil {
			return r, fmt.Errorf("trials.%w", err)
		}
	}
	if grader != nil {
		if err := r.setGrader(*grader); err != nil {
			return r, fmt.Errorf("grader.%w", err)
		}
	}
	switch {
	case trials != nil && !r.Active():
		return r, errors.New("trials: their answers need a grader: add grader with checks, judge or webhook")
	case trials == nil && r.Judged():
		return r, errors.New("grader: a judge or a webhook grades the answers of trials: add trials with the gateway's url")
	}
	return r, nil
}

func (r *Rules) setTrials(c Config) error {
	usd := check.Or(c.USDPerDay, 10)
	r.Share, r.Contestants, r.Timeout = check.Or(c.Share, 0.02), check.Or(c.Contestants, 3), check.Or(c.Timeout, 2*time.Minute)
	r.URL, r.Key, r.Daily = strings.TrimRight(c.URL, "/"), strings.TrimSpace(os.Getenv(c.APIKeyEnv)), money.ToNano(usd)
	switch {
	case strings.ContainsAny(c.URL, "?#"):
		return errors.New("url: a path is added to it, so it cannot have a query")
	case strings.ContainsFunc(r.Key, unicode.IsControl):
		return errors.New("api_key_env: the key has a line break or another control character")
	}
	return cmp.Or(
		checkURL("url", c.URL),
		check.Within("share", r.Share, 0, 1),
		check.Within("contestants", float64(r.Contestants), 2, maxContestants),
		check.Within("usd_per_day", usd, 0, maxUSDPerDay),
		check.Positive("timeout", r.Timeout),
	)
}

func (r *Rules) setGrader(c GraderConfig) (err error) {
	r.Checks, r.Webhook = c.Checks, c.Webhook
	switch {
	case c.Judge != nil && c.Webhook != "":
		return errors.New("webhook: give a judge or a webhook, not both")
	case c.Webhook != "":
		return checkURL("webhook", c.Webhook)
	case c.Judge == nil:
		return nil
	}
	r.Rubric = strings.TrimSpace(c.Judge.Rubric)
	r.Judge, err = money.NewListing(c.Judge.Model, c.Judge.Price)
	if err = cmp.Or(check.Name("model", c.Judge.Model), err, check.AtMost("rubric", len(r.Rubric), maxRubricBytes)); err != nil {
		return fmt.Errorf("judge.%w", err)
	}
	return nil
}

// checkURL does not quote the address, which may hold a password.
func checkURL(key, address string) error {
	if u, err := url.Parse(address); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return fmt.Errorf("%s: must be an address such as http://127.0.0.1:4000", key)
	}
	return nil
}

// Active reports whether any answer is ever asked for.
func (r *Rules) Active() bool { return r.Checks || r.Judged() }

// Judged reports whether a judge or a webhook tells a good answer from one that is merely valid.
func (r *Rules) Judged() bool { return r.Judge != nil || r.Webhook != "" }

// String describes what replicas should agree on. Addresses may differ.
func (r *Rules) String() string {
	if !r.Active() {
		return "none"
	}
	return fmt.Sprintf("share %v, contestants %d, usd_per_day %v, checks %v, judge %q, rubric %x, webhook %v",
		r.Share, r.Contestants, money.ToUSD(r.Daily), r.Checks, r.Judge.GetId(), record.Hash([]byte(r.Rubric)), r.Webhook != "")
}
