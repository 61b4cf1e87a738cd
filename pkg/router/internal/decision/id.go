package decision

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"math/rand/v2"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// IDBytes is the length of an id. It is shown in hexadecimal: the time in Unix nanoseconds, so that ids sort by age;
// 6 random bytes, so that replicas differ; and 2 check bytes, so that an id we no longer hold can
// be told from one we never gave out. In a cluster a receipt follows.
const (
	IDBytes      = 16
	idCheckStart = 14
	// receiptFlag, in the first random byte, says that a receipt follows. So an id that has been cut short shows.
	receiptFlag, receiptFlagAt = 0x80, 8
)

// NewID returns the id of a decision, which sorts by the given time. A signer adds its receipt.
func NewID(nanos int64, d *record.Decision, signer *Signer) []byte {
	id := binary.BigEndian.AppendUint64(make([]byte, 0, IDBytes), uint64(nanos))
	id = binary.BigEndian.AppendUint64(id, rand.Uint64()>>1)
	if signer != nil {
		id[receiptFlagAt] |= receiptFlag
	}
	binary.BigEndian.PutUint16(id[idCheckStart:], idCheck(id))
	return signer.sign(id, d)
}

// HasReceipt reports whether an id was given out with a receipt, whether or not it still has it.
func HasReceipt(id []byte) bool { return len(id) > IDBytes || id[receiptFlagAt]&receiptFlag != 0 }

func idCheck(id []byte) uint16 { return uint16(crc32.ChecksumIEEE(id[:idCheckStart])) }

// ParseID reports false for text that is not a decision id.
func ParseID(text string) ([]byte, bool) {
	if len(text) != 2*IDBytes && len(text) != 2*(IDBytes+receiptBytes) {
		return nil, false
	}
	id, err := hex.DecodeString(text)
	return id, err == nil && binary.BigEndian.Uint16(id[idCheckStart:]) == idCheck(id)
}
