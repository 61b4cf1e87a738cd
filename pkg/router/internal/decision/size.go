package decision

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"
)

// These keep a stored decision under 5 KiB whatever callers send.
const (
	maxLabelBytes  = 1536
	maxReportBytes = 2048
	// labelOverhead is what the encoding adds to a label's key and value.
	labelOverhead = 8
)

// KeptLabels returns a copy of as many labels as a decision keeps, the shortest first.
// They are kept only to be shown: the features have been computed from all of them.
func KeptLabels(labels map[string]string) map[string]string {
	size := func(key string) int { return len(key) + len(labels[key]) + labelOverhead }
	kept, total := maps.Clone(labels), 0
	for key := range labels {
		total += size(key)
	}
	if total <= maxLabelBytes {
		return kept
	}
	longestFirst := func(a, b string) int { return cmp.Or(size(b)-size(a), cmp.Compare(b, a)) }
	for _, key := range slices.SortedFunc(maps.Keys(labels), longestFirst) {
		if total > maxLabelBytes {
			total -= size(key)
			delete(kept, key)
		}
	}
	return kept
}

// CheckSize refuses a report that has grown past any that real calls give. It leaves room for a
// failure of every provider.
func (d Decision) CheckSize() error {
	const failureBytes = 16
	if proto.Size(d.Report) > maxReportBytes+failureBytes*len(d.List.Providers) {
		return errors.New("usage: too much has been reported of this decision already")
	}
	return nil
}
