package dataset

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/routerd/routerd/internal/parse"
)

// Complete returns a row for each prompt that has an outcome for all of the providers, as a replay
// or an audit needs. It notes how many prompts it left out. It is an error if that is all of them.
func (s *Set) Complete(providers []string) ([]Row, error) {
	for i := range s.Rows {
		s.Rows[i].Respell(providers)
	}
	var rows []Row
	var first error
	gathered := gather(s.Rows)
	for _, row := range gathered {
		if err := Require([]Row{row}, providers); err == nil {
			rows = append(rows, row)
		} else if first == nil {
			first = err
		}
	}
	if len(rows) == 0 {
		return nil, first
	}
	if first != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("Left out %d of %d prompts, which lack an outcome. The first: %v", len(gathered)-len(rows), len(gathered), first))
	}
	return rows, nil
}

// Respell renames the outcomes whose provider differs only in case or spacing from one of these.
func (r Row) Respell(providers []string) {
	for _, name := range r.Providers() {
		if slices.Contains(providers, name) {
			continue
		}
		alike := slices.DeleteFunc(slices.Clone(providers), func(id string) bool { return parse.Word(id) != parse.Word(name) })
		if len(alike) != 1 {
			continue
		}
		if _, taken := r.Outcomes[alike[0]]; !taken {
			r.Outcomes[alike[0]] = r.Outcomes[name]
			delete(r.Outcomes, name)
		}
	}
}

// gather joins flat rows, which hold one outcome each, into a row for each prompt. Where a prompt
// is repeated, each provider's nth outcome goes to its nth row. Other rows stay as they are.
func gather(rows []Row) (gathered []Row) {
	type answerer struct{ prompt, provider string }
	places, seen := map[string][]int{}, map[answerer]int{}
	for _, row := range rows {
		if len(row.Outcomes) > 1 {
			gathered = append(gathered, row)
			continue
		}
		key := answerer{row.identity(), row.Providers()[0]}
		if n := seen[key]; n < len(places[key.prompt]) {
			maps.Copy(gathered[places[key.prompt][n]].Outcomes, row.Outcomes)
		} else {
			places[key.prompt] = append(places[key.prompt], len(gathered))
			row.Outcomes = maps.Clone(row.Outcomes)
			gathered = append(gathered, row)
		}
		seen[key]++
	}
	return gathered
}

// identity is the same for rows that ask the same of one pool, however their accents and spaces are encoded.
func (r Row) identity() string {
	return norm.NFKC.String(fmt.Sprint(r.Pool, "\x00", r.Input().Messages, r.Embedding, r.Prompt))
}

// Require returns an error unless every row has an outcome for each of the providers.
func Require(rows []Row, providers []string) error {
	for _, row := range rows {
		for _, provider := range providers {
			if _, ok := row.Outcomes[provider]; !ok {
				return fmt.Errorf("line %d has no outcome for %q, only for %s", row.Line, provider, strings.Join(row.Providers(), ", "))
			}
		}
	}
	return nil
}
