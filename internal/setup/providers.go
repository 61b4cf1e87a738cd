package setup

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/internal/prices"
	"github.com/routerd/routerd/pkg/router"
)

// provider is an entry of the pool that is being written.
type provider struct {
	router.ProviderConfig
	group    string // the gateway's model_name
	upstream string // the host's own name for the model
	notes    []string
	// leftOut says why it cannot be routed to.
	leftOut error
}

var errNoPrice = errors.New("it has no known price")

// typicalCost weighs input and output three to one, as in chat.
func (p provider) typicalCost() float64 { return 3**p.Price.Input + *p.Price.Output }

// providers returns a provider for each model of the gateway, or for each of its hosts where the gateway can be asked for one.
func (g Gateway) providers(file prices.File) (all []provider) {
	var names []string
	groups := map[string][]deployment{}
	for _, d := range g.Deployments {
		if groups[d.Name] == nil {
			names = append(names, d.Name)
		}
		groups[d.Name] = append(groups[d.Name], d)
	}
	for _, name := range names {
		var hosts []provider
		for _, d := range groups[name] {
			hosts = append(hosts, d.provider(file))
		}
		if len(hosts) == 1 || slices.ContainsFunc(groups[name], func(d deployment) bool { return d.Info["id"] == nil }) {
			all = append(all, merge(hosts))
			continue
		}
		for i, d := range groups[name] {
			hosts[i].ID = fmt.Sprint(d.Info["id"])
		}
		all = append(all, hosts...)
	}
	// Only a model that has several hosts needs a name of its own.
	hostCount := map[string]int{}
	for _, p := range all {
		hostCount[p.Model]++
	}
	for i := range all {
		if hostCount[all[i].Model] == 1 {
			all[i].Model = ""
		}
	}
	return all
}

func (d deployment) provider(file prices.File) provider {
	p := provider{ProviderConfig: router.ProviderConfig{ID: d.Name}, group: d.Name, upstream: d.text("model")}
	if host := d.text("custom_llm_provider"); host != "" && !strings.HasPrefix(p.upstream, host+"/") {
		p.upstream = host + "/" + p.upstream
	}
	p.Model = d.modelName()
	model, err := d.model(file, p.upstream)
	model.Fill(&p.ProviderConfig)
	switch {
	case d.Name == "" || p.upstream == "":
		p.leftOut = errors.New("it lacks a model_name or a model")
	case strings.Contains(d.Name, "*"):
		p.leftOut = errors.New("it is a wildcard; add the models that you use by name")
	case d.Info["routerd_pool"] != nil && slices.Contains([]string{"auto", "routerd"}, d.Name):
		p.leftOut = errors.New("it stands for a pool")
	case !slices.Contains([]string{"", "chat", "responses"}, model.Mode):
		p.leftOut = fmt.Errorf("its mode is %s", model.Mode)
	case err != nil:
		p.leftOut = err
	case p.Price.Input == nil || p.Price.Output == nil:
		p.leftOut = errNoPrice
	case model.Free() && d.get("input_cost_per_token") == nil:
		p.leftOut = fmt.Errorf("%w: the price file lists it at 0", errNoPrice)
	}
	if location := d.text("vertex_location"); location != "" && location != "global" {
		p.Price.Region = "regional"
	}
	for key, limit := range map[string]**int{"rpm": &p.RequestsPerMinute, "tpm": &p.TokensPerMinute} {
		if n, _ := parse.Count(d.text(key)); n > 0 {
			*limit = new(int(n))
		}
	}
	if len(model.Ignored) > 0 {
		p.notes = append(p.notes, "Ignored in its price: "+strings.Join(model.Ignored, ", "))
	}
	return p
}

// model returns the deployment's entry in the price file, with what the deployment says itself on top.
func (d deployment) model(file prices.File, upstream string) (prices.Model, error) {
	host, rest, _ := strings.Cut(upstream, "/")
	base := d.text("base_model")
	entry := prices.Entry{}
	for _, candidate := range []string{host + "/" + base, base, host + "/" + d.text("aws_region_name") + "/" + rest, upstream} {
		if name, found := file.Find(candidate); found {
			var err error
			if entry, err = file.Entry(name); err != nil {
				return prices.Model{}, err
			}
			break
		}
	}
	own := prices.Entry{}
	maps.Copy(own, d.Info)
	maps.Copy(own, d.Params)
	for key, value := range own {
		if !strings.Contains(key, "cost") && !strings.Contains(key, "pricing") {
			entry[key] = value
		}
	}
	model, err := entry.Model()
	stated, ownErr := own.Model()
	model.Price, model.Ignored = model.Complete(stated.Price), append(model.Ignored, stated.Ignored...)
	return model, cmp.Or(err, ownErr)
}

// hostSpelling matches what hosts add to a model's name: Bedrock's region, maker and version, and
// words for their own way of serving it.
var hostSpelling = regexp.MustCompile(`^((us|eu|au|jp|apac|global|us-gov)\.)?((anthropic|openai|meta|mistral|deepseek|qwen)\.)?(databricks-|meta-)?` +
	`|(-instruct(-turbo)?|-versatile)?(-maas|-v?1:0)?$`)

// modelName is the same for deployments that serve one model in one way. It errs toward keeping them apart.
func (d deployment) modelName() string {
	name := strings.ToLower(cmp.Or(d.text("base_model"), d.text("model")))
	name = hostSpelling.ReplaceAllString(name[strings.LastIndex(name, "/")+1:], "")
	name = strings.ReplaceAll(name, "@", "-")
	if d.get("reasoning_effort") != nil || d.get("thinking") != nil {
		return name + " as " + d.Name
	}
	return name
}

// merge makes one provider of hosts that the gateway chooses among. It has the dearest one's price,
// and only what they can all do.
func merge(hosts []provider) provider {
	if i := slices.IndexFunc(hosts, func(p provider) bool { return p.leftOut == nil }); i < 0 || len(hosts) == 1 {
		return hosts[0]
	}
	priced := slices.DeleteFunc(slices.Clone(hosts), func(p provider) bool { return p.leftOut != nil })
	p := slices.MaxFunc(priced, func(a, b provider) int { return cmp.Compare(a.typicalCost(), b.typicalCost()) })
	p.Capabilities, p.RequestsPerMinute, p.TokensPerMinute = slices.Clone(p.Capabilities), new(0), new(0)
	for _, host := range hosts {
		p.RequestsPerMinute, p.TokensPerMinute = sum(p.RequestsPerMinute, host.RequestsPerMinute), sum(p.TokensPerMinute, host.TokensPerMinute)
	}
	for _, host := range priced {
		p.Capabilities = slices.DeleteFunc(p.Capabilities, func(name string) bool { return !slices.Contains(host.Capabilities, name) })
		p.MaxInputTokens, p.MaxOutputTokens = least(p.MaxInputTokens, host.MaxInputTokens), least(p.MaxOutputTokens, host.MaxOutputTokens)
	}
	p.notes = append(p.notes, fmt.Sprintf(
		"LiteLLM chooses among %d hosts; this is the highest known price. Give each a model_info.id to let routerd choose.", len(hosts)))
	return p
}

// In sum and least, nil is no limit.
func sum(a, b *int) *int {
	if a == nil || b == nil {
		return nil
	}
	return new(*a + *b)
}

func least(a, b *int) *int {
	if a == nil || b != nil && *b < *a {
		return b
	}
	return a
}
