package pool

import (
	"encoding/binary"
	"math/rand/v2"
)

// secretSource is the runtime's generator: ChaCha8, seeded by the operating system.
type secretSource struct{}

func (secretSource) Uint64() uint64 { return rand.Uint64() }

// Random returns the source of chance for the query with this number.
func (p *Pool) Random(query int64) *rand.Rand {
	if p.Seed == nil {
		return rand.New(secretSource{})
	}
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], *p.Seed)
	binary.BigEndian.PutUint64(seed[8:], uint64(query))
	return rand.New(rand.NewChaCha8(seed))
}
