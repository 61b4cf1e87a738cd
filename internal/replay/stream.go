package replay

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/embed"
)

// order returns the indexes of the rows that a seed teaches first, and of those that it then routes.
func (p Plan) order(seed int) (warm, stream []int) {
	all := make([]int, len(p.Rows))
	for i := range all {
		all[i] = i
	}
	all = shuffled(all, strconv.Itoa(seed))
	warm, scored := all[:p.warmRows()], all[p.warmRows():]
	stream = slices.Clone(scored)
	for pass := 2; len(stream) < p.Decisions(); pass++ {
		stream = append(stream, shuffled(scored, fmt.Sprintf("%d.%d", seed, pass))...)
	}
	return warm, stream[:p.Decisions()]
}

// shuffled sorts indexes by the SHA-256 digest of "SALT/INDEX", which any language can repeat.
func shuffled(indexes []int, salt string) []int {
	digests := make(map[int][]byte, len(indexes))
	for _, i := range indexes {
		digest := sha256.Sum256(fmt.Appendf(nil, "%s/%d", salt, i))
		digests[i] = digest[:]
	}
	return slices.SortedFunc(slices.Values(indexes), func(a, b int) int { return bytes.Compare(digests[a], digests[b]) })
}

// row returns a row as the router is to see it.
func (p Plan) row(index int) dataset.Row {
	row := p.Rows[index]
	row.Pool = p.PoolName
	if row.InputTokens == 0 {
		row.InputTokens = int32(embed.EstimateTokens(row.Input()))
	}
	if p.TaskLabel && row.Task != "" {
		labels := map[string]string{"task": row.Task}
		maps.Copy(labels, row.Labels)
		row.Labels = labels
	}
	return row
}
