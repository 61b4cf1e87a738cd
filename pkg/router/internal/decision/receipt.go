package decision

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// receipt is what it takes to settle a decision. Route does not wait for the log, so a decision
// can die with its replica, and only its id is sure to have got out. A replica's ids therefore end
// in a receipt. Ids reach end users, so it is encrypted and authenticated: it tells of a bid, and
// it is paid.
type receipt struct {
	PriceList     uint64
	Share, Rebate float64
	Winner        int16
	Reason        uint8
}

const (
	receiptTagBytes = 12
	receiptBytes    = 27 + receiptTagBytes
)

// Signer makes and reads the receipts of one log. Only replicas know the log's name.
// A nil Signer, as on one machine, makes and reads none.
type Signer struct {
	log    string
	cipher cipher.AEAD
}

// ForLog returns the signer of the named log, which is s itself unless the name is new.
func (s *Signer) ForLog(name string) *Signer {
	if name == "" || s != nil && s.log == name {
		return s
	}
	key := sha256.Sum256([]byte("receipts of " + name))
	block, _ := aes.NewCipher(key[:]) // both fail only for other sizes
	gcm, _ := cipher.NewGCMWithTagSize(block, receiptTagBytes)
	return &Signer{name, gcm}
}

// sign returns the id with the decision's receipt. Its time and random bytes are the nonce.
func (s *Signer) sign(id []byte, d *record.Decision) []byte {
	if s == nil {
		return id
	}
	plain, _ := binary.Append(nil, binary.BigEndian, receipt{d.PriceList, d.Share, d.Rebate, int16(d.Winner), uint8(d.Reason)})
	return append(id, s.cipher.Seal(nil, s.nonce(id), plain, id)...)
}

func (s *Signer) nonce(id []byte) []byte { return id[idCheckStart-s.cipher.NonceSize() : idCheckStart] }

// Placeholder returns the decision as far as its id tells of it, or nil without a valid receipt.
func (s *Signer) Placeholder(id []byte) *record.Decision {
	if s == nil {
		return nil
	}
	var r receipt
	plain, err := s.cipher.Open(nil, s.nonce(id), id[IDBytes:], id[:IDBytes])
	if err == nil {
		_, err = binary.Decode(plain, binary.BigEndian, &r)
	}
	if err != nil {
		return nil
	}
	return &record.Decision{
		Placeholder: true, PriceList: r.PriceList, Share: r.Share, Rebate: r.Rebate, Winner: int32(r.Winner), Reason: routerdv1.Reason(r.Reason),
	}
}
