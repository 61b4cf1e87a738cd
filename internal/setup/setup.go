package setup

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/prices"
	"github.com/routerd/routerd/pkg/router"
)

// Options are the operator's choices.
type Options struct {
	Baseline   string // the model that serves in shadow mode; the dearest
	Judge      string // the baseline
	URL        string // the gateway's
	GRPC       string // the daemon's address
	Trials     bool   // or they are written as a comment
	TrialShare float64
}

// Check refuses a choice that would make the configuration invalid. An error starts with the flag.
func (o Options) Check() error {
	if u, err := url.Parse(o.URL); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery != "" {
		return errors.New("--gateway: must be an address such as http://127.0.0.1:4000, without a password or a query")
	}
	if o.TrialShare <= 0 || o.TrialShare > 1 {
		return fmt.Errorf("--trial-share: must be above 0 and at most 1, got %v", o.TrialShare)
	}
	return nil
}

// Result is a configuration, and what the operator should know of it.
type Result struct {
	Text      string
	Providers []string
	Baseline  string // the gateway's name for it
	KeyEnv    string
	LeftOut   []string // each a name and the reason
}

// Configure returns a configuration in shadow mode for the gateway's models.
func Configure(g Gateway, file prices.File, o Options) (Result, error) {
	r := Result{KeyEnv: g.keyVariable()}
	all := g.providers(file)
	var usable []provider
	var pool router.PoolConfig
	for _, p := range all {
		if p.leftOut != nil {
			r.LeftOut = append(r.LeftOut, fmt.Sprintf("%s: %v", p.ID, p.leftOut))
			continue
		}
		usable, pool.Providers, r.Providers = append(usable, p), append(pool.Providers, p.ProviderConfig), append(r.Providers, p.ID)
	}
	if len(usable) == 0 {
		return r, errors.New("no model can be routed to:\n" + strings.Join(r.LeftOut, "\n"))
	}
	if err := (router.Config{Pools: map[string]router.PoolConfig{router.DefaultPool: pool}}).Validate(); err != nil {
		return r, fmt.Errorf("the gateway's models do not make a valid pool: %w", err)
	}
	baseline, err := dearestNamed(usable, "--baseline", o.Baseline)
	if err != nil {
		return r, err
	}
	judge, err := dearestNamed(usable, "--judge", cmp.Or(o.Judge, baseline.ID))
	if err != nil {
		return r, err
	}
	r.Baseline, r.Text = baseline.group, render(all, baseline, judge, r.KeyEnv, o)
	return r, nil
}

// dearestNamed returns the dearest provider that has this id or model_name, or of all if name is empty.
func dearestNamed(providers []provider, flag, name string) (provider, error) {
	var named []provider
	var ids []string
	for _, p := range providers {
		if ids = append(ids, p.ID); name == "" || p.ID == name || p.group == name {
			named = append(named, p)
		}
	}
	if len(named) == 0 {
		return provider{}, fmt.Errorf("%s: must be one of %s, got %q", flag, strings.Join(ids, ", "), name)
	}
	return slices.MaxFunc(named, func(a, b provider) int { return cmp.Compare(a.typicalCost(), b.typicalCost()) }), nil
}
