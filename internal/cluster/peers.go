package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	heartbeatInterval = 2 * time.Second
	peerMemory        = 7 * time.Second
	maxDisagreements  = 20
)

// heartbeat is what a replica tells the others, outside the log.
type heartbeat struct {
	Run       string            `json:"run"`
	Replica   string            `json:"replica"`
	Following bool              `json:"following"`
	Terms     map[string]string `json:"terms"`

	heard time.Time
}

func (r *Replica) heartbeatSubject() string { return r.config.Name + ".replicas" }

func (r *Replica) keepAnnouncing(ctx context.Context) {
	for {
		beat, _ := json.Marshal(heartbeat{Run: r.run, Replica: r.config.Replica, Following: r.link.Err() == nil, Terms: r.Router.Terms()})
		_ = r.conn.Publish(r.heartbeatSubject(), beat) // the follower reports an outage
		if !pause(ctx, heartbeatInterval) {
			return
		}
	}
}

func (r *Replica) hear(message *nats.Msg) {
	beat := heartbeat{heard: time.Now()}
	if json.Unmarshal(message.Data, &beat) != nil || beat.Run == r.run {
		return
	}
	if before := r.peers.note(beat); !maps.Equal(before.Terms, beat.Terms) {
		for _, difference := range differences(r.Router.Terms(), beat.Terms) {
			r.logger.Warn("another replica's configuration differs", "replica", beat.Replica, "difference", difference)
		}
	}
}

// peers is the other replicas that were heard lately, by run.
type peers struct {
	mu    sync.Mutex
	beats map[string]heartbeat
}

// note keeps a heartbeat, and returns the one before it from the same run.
func (p *peers) note(beat heartbeat) heartbeat {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.beats == nil {
		p.beats = map[string]heartbeat{}
	}
	before := p.beats[beat.Run]
	p.beats[beat.Run] = beat
	return before
}

func (p *peers) recent() []heartbeat {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.beats, func(_ string, beat heartbeat) bool { return time.Since(beat.heard) > peerMemory })
	return slices.Collect(maps.Values(p.beats))
}

// comesFirst reports whether a run sorts before those of all peers that follow the log.
func (p *peers) comesFirst(run string) bool {
	return !slices.ContainsFunc(p.recent(), func(beat heartbeat) bool { return beat.Following && beat.Run < run })
}

// disagreements returns a sentence for each difference, with the replicas that have it.
func (p *peers) disagreements(own map[string]string) []string {
	holders := map[string][]string{}
	for _, beat := range p.recent() {
		for _, difference := range differences(own, beat.Terms) {
			holders[difference] = append(holders[difference], beat.Replica)
		}
	}
	var sentences []string
	for _, difference := range slices.Sorted(maps.Keys(holders)) {
		names := holders[difference]
		who := "Replica " + slices.Min(names)
		if len(names) > 1 {
			who += fmt.Sprintf(" (and %d more)", len(names)-1)
		}
		sentences = append(sentences, fmt.Sprintf("%s differs in %s.", who, difference))
	}
	if extra := len(sentences) - maxDisagreements; extra > 1 {
		sentences = append(sentences[:maxDisagreements], fmt.Sprintf("There are %d more differences.", extra))
	}
	return sentences
}

// differences compares terms. A pool or provider that one side lacks shows once, in the term that
// lists it.
func differences(own, other map[string]string) []string {
	var found []string
	for _, key := range slices.Sorted(maps.Keys(own)) {
		if theirs, both := other[key]; both && theirs != own[key] {
			text := fmt.Sprintf("%s: it has %s; this one has %s", key, theirs, own[key])
			if strings.HasPrefix(key, "pools.") {
				text += ", so each learns from its own decisions only"
			}
			found = append(found, text)
		}
	}
	return found
}
