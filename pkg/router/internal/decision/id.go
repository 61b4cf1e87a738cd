package decision

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"math/rand/v2"
)

// An id is 16 bytes, shown in hexadecimal: the time in Unix nanoseconds, so that ids sort by age;
// 6 random bytes, so that replicas differ; and 2 check bytes, so that an id we no longer hold can
// be told from one we never gave out. In a cluster a receipt follows.
const (
	idBytes      = 16
	idCheckStart = 14
)

// NewID returns an id, without a receipt, that sorts by the given time.
func NewID(nanos int64) []byte {
	id := binary.BigEndian.AppendUint64(make([]byte, 0, idBytes), uint64(nanos))
	id = binary.BigEndian.AppendUint64(id, rand.Uint64())
	binary.BigEndian.PutUint16(id[idCheckStart:], idCheck(id))
	return id
}

func idCheck(id []byte) uint16 { return uint16(crc32.ChecksumIEEE(id[:idCheckStart])) }

// ParseID reports false for text that is not a decision id.
func ParseID(text string) ([]byte, bool) {
	if len(text) != 2*idBytes && len(text) != 2*(idBytes+receiptBytes) {
		return nil, false
	}
	id, err := hex.DecodeString(text)
	return id, err == nil && binary.BigEndian.Uint16(id[idCheckStart:]) == idCheck(id)
}
