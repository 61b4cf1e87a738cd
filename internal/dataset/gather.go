package dataset

import (
	"fmt"
	"maps"
	"strings"
)

// Gather joins flat rows, which hold one outcome each, into a row for each prompt. Where a prompt
// is repeated, each provider's nth outcome goes to its nth row. Other rows stay as they are.
func Gather(rows []Row) (gathered []Row) {
	type prompt struct{ pool, text string }
	type answerer struct {
		prompt
		provider string
	}
	places, seen := map[prompt][]int{}, map[answerer]int{}
	for _, row := range rows {
		if len(row.Outcomes) > 1 || row.Prompt == "" {
			gathered = append(gathered, row)
			continue
		}
		key := answerer{prompt{row.Pool, row.Prompt}, row.Providers()[0]}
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

// Require returns an error unless every row has an outcome for each of the providers, as a replay or an audit needs.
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
