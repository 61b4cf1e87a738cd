package breakdown

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	// sameJob is the least cosine between two requests of one job. A name or a date in a system
	// prompt of a dozen words stays above it, and unrelated prompts are near 0.
	sameJob = 0.8
	// maxJobs bounds the work when every request has a system prompt of its own.
	maxJobs = 100
)

type job struct {
	first  []float64 // the features of its first request, at unit length
	sum    []float64 // of all its requests' features
	topics map[string]int
}

// nameJobs returns a name for each request's job, or "" if it has none.
func nameJobs(features [][]float64, topics []string) []string {
	var jobs []*job
	members := make([]*job, len(features))
	for i, x := range features {
		length := floats.Norm(x, 2)
		if length == 0 {
			continue
		}
		floats.Scale(1/length, x)
		j := slices.IndexFunc(jobs, func(j *job) bool { return floats.Dot(j.first, x) >= sameJob })
		if j < 0 {
			if len(jobs) == maxJobs {
				continue
			}
			j, jobs = len(jobs), append(jobs, &job{first: x, sum: make([]float64, len(x)), topics: map[string]int{}})
		}
		members[i] = jobs[j]
		floats.Add(jobs[j].sum, x)
		jobs[j].topics[topics[i]]++
	}
	names := map[*job]string{}
	for _, j := range jobs {
		names[j] = j.name()
	}
	named := make([]string, len(members))
	for i, j := range members {
		named[i] = names[j]
	}
	return named
}

// name hashes the signs of the job's strong features, which stay the same as its requests come and go.
func (j *job) name() string {
	const strong = 0.37 // of the largest; no simple fraction, as features are multiples of one unit
	least := strong * max(floats.Max(j.sum), -floats.Min(j.sum))
	signs := make([]byte, len(j.sum))
	for i, value := range j.sum {
		if value > least {
			signs[i] = '+'
		} else if value < -least {
			signs[i] = '-'
		}
	}
	name := fmt.Sprintf("job %06x", record.Hash(signs)>>40)
	if topic := commonest(j.topics, 1)[0]; topic != "" {
		name += " (" + topic + ")"
	}
	return name
}
