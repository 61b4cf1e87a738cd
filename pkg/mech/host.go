package mech

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// hostDiffersOdds are the odds, before any sample, that a host differs from its model's others.
	hostDiffersOdds = 0.1
	// hostMemory is the number of a model's samples over which the evidence on its hosts fades,
	// so that a host that was mended gets another chance.
	hostMemory = 2000
)

// host is one of the providers that share an arm. Its sums give its mean residual under the arm's
// weights, whatever those are by now.
type host struct {
	provider string
	features []float64 // Σ x, of which the first is the number of samples
	total    float64   // Σ y
}

// offset is how far a host lies above its model.
type offset struct{ mean, variance float64 }

// offset takes a host to be either just like its model or, less likely, as far from it as models
// are from one another. The mean is exactly 0 until the second is the likelier, so that between
// equal hosts only price decides.
func (r *regression) offset(a *arm, h host) offset {
	odds, mean, variance := hostDiffersOdds, 0.0, r.priorVariance(r.scales.ownLevel)
	if len(h.features) > 0 && h.features[0] > 0 {
		residual := (h.total - floats.Dot(h.features, a.fit.weights)) / h.features[0]
		noise := r.noiseVariance() / h.features[0]
		trust := variance / (variance + noise)
		odds *= math.Sqrt(1-trust) * math.Exp(trust*square(residual)/(2*noise))
		mean, variance = trust*residual, trust*noise
	}
	if odds > 1 {
		return offset{mean, variance}
	}
	return offset{0, odds / (1 + odds) * (variance + square(mean))}
}

// host returns the provider's entry, which is valid until the next call.
func (a *arm) host(provider string) *host {
	i := slices.IndexFunc(a.hosts, func(h host) bool { return h.provider == provider })
	if i < 0 {
		i, a.hosts = len(a.hosts), append(a.hosts, host{provider: provider, features: make([]float64, len(a.fit.weights))})
	}
	return &a.hosts[i]
}

// learnHost takes in a sample for its host, and returns the offset that the host had before.
func (r *regression) learnHost(a *arm, sample Sample, y float64) float64 {
	if sample.Model == "" && len(a.hosts) == 0 {
		return 0
	}
	h := a.host(sample.Provider)
	before := r.offset(a, *h).mean
	for i := range a.hosts {
		floats.Scale(1-1.0/hostMemory, a.hosts[i].features)
		a.hosts[i].total *= 1 - 1.0/hostMemory
	}
	floats.AddScaled(h.features, sample.weight(), sample.Features)
	h.total += sample.weight() * y
	return before
}

// adopt merges into a model's arm what was learned of a provider before it was given that model.
func (r *regression) adopt(model *arm, provider string) {
	i, found := r.find(provider)
	if !found || r.arms[i] == model || len(r.arms[i].hosts) > 0 {
		return
	}
	alone, h := r.arms[i], model.host(provider)
	r.arms = slices.Delete(r.arms, i, i+1)
	model.retired.merge(alone.retired)
	model.noise = alone.noise
	for n, stage := range alone.stages {
		model.stages[n].merge(stage)
		if stage.moment != nil {
			floats.Add(h.features, stage.firstColumn())
			h.total += stage.moment[0]
		}
	}
	r.refit()
}
