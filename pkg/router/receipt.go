package router

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// receipt is what it takes to settle a decision. Route does not wait for the log, so a decision
// can die with its replica, and only its id is sure to have got out. A replica's ids therefore end
// in a receipt. Ids reach end users, so it is encrypted and authenticated: it tells of a bid, and
// it is paid.
type receipt struct {
	Roster        uint64
	Share, Rebate float64
	Winner        int16
	Reason        uint8
}

const (
	receiptTagBytes = 12
	receiptBytes    = 27 + receiptTagBytes
)

// seal makes and opens the receipts of one log. Only replicas know the log's name.
type seal struct {
	log    string
	cipher cipher.AEAD
}

// currentSeal is nil on one machine, and on a replica that has never reached its log.
func (r *Router) currentSeal() *seal {
	if r.options.Log == nil {
		return nil
	}
	name, s := r.options.Log.Name(), r.replica.seal.Load()
	if name != "" && (s == nil || s.log != name) {
		key := sha256.Sum256([]byte("receipts of " + name))
		block, _ := aes.NewCipher(key[:]) // both fail only for other sizes
		gcm, _ := cipher.NewGCMWithTagSize(block, receiptTagBytes)
		s = &seal{name, gcm}
		r.replica.seal.Store(s)
	}
	return s
}

// appendReceipt returns the id with the decision's receipt. Its time and random bytes are the nonce.
func (s *seal) appendReceipt(id []byte, d decision) []byte {
	if s == nil {
		return id
	}
	plain, _ := binary.Append(nil, binary.BigEndian, receipt{d.Roster, d.Share, d.Rebate, int16(d.Winner), uint8(d.Reason)})
	return append(id, s.cipher.Seal(nil, s.nonce(id), plain, id)...)
}

func (s *seal) nonce(id []byte) []byte { return id[idCheckStart-s.cipher.NonceSize() : idCheckStart] }

// standIn returns the decision as far as its id tells of it, or nil without a true receipt.
func (s *seal) standIn(id []byte) *record.Decision {
	if s == nil {
		return nil
	}
	var told receipt
	plain, err := s.cipher.Open(nil, s.nonce(id), id[idBytes:], id[:idBytes])
	if err == nil {
		_, err = binary.Decode(plain, binary.BigEndian, &told)
	}
	if err != nil {
		return nil
	}
	return &record.Decision{
		StandIn: true, Roster: told.Roster, Share: told.Share, Rebate: told.Rebate, Winner: int32(told.Winner), Reason: routerdv1.Reason(told.Reason),
	}
}

// rostersOf returns those of this replica's rosters that the events' stand-ins refer to.
// The log may not have them yet.
func (s *settings) rostersOf(events []*record.Event) (rosters []*record.Roster) {
	wanted := map[uint64]bool{}
	for _, event := range events {
		if standIn := event.GetFeedback().GetStandIn(); standIn != nil {
			wanted[standIn.Roster] = true
		}
	}
	for _, p := range s.pools {
		if wanted[p.roster.Id] {
			rosters = append(rosters, p.roster)
		}
	}
	return rosters
}

// addStandIn stores a stand-in for a decision that is missing, and reports whether it could.
func (c *change) addStandIn(id []byte, standIn *record.Decision) bool {
	if standIn == nil {
		return false
	}
	if _, known := c.tx.Get(state.Rosters, numberKey(standIn.Roster)); !known {
		return false
	}
	standIn.Id, standIn.Time = id, keyTime(id)
	return c.addDecision(decision{standIn, c.roster(standIn.Roster)})
}

// replaceStandIn gives a decision the place and the feedback of its stand-in, and learns from that.
func (c *change) replaceStandIn(standIn, d decision) {
	d.Report = standIn.Report
	c.book(standIn, -1)
	c.store(d)
	c.reteach(standIn, d)
}
