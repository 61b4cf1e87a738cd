package report

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// Identity returns a hash that is the same for a state and its unchanged copies, or "" for a blank state.
func Identity(tx *state.Tx) string {
	progress, found := tx.Get(state.Meta, record.ProgressKey)
	if !found {
		return ""
	}
	history := sha256.New()
	history.Write(progress)
	tx.Scan(state.Pools, nil, func(_, stored []byte) bool {
		history.Write(stored)
		return true
	})
	return hex.EncodeToString(history.Sum(nil)[:16])
}
