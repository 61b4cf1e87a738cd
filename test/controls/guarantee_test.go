package controls

import (
	"regexp"
	"strings"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const withBidder = `
    providers:
      - {id: small, price: {input: 1, output: 1}, bidding: {floor: 0.3}}
      - {id: large, price: {input: 1, output: 1}}
`

func (p pool) wantGuarantee(want pb.Guarantee, cause string) {
	p.t.Helper()
	s := p.status()
	if s.Guarantee != want || !strings.Contains(s.GuaranteeReason, cause) {
		p.t.Errorf("got %v (%s), want %v because of %s", s.Guarantee, s.GuaranteeReason, want, cause)
	}
	p.prints([]string{"status"}, `Guarantee +\w.*`+regexp.QuoteMeta(s.GuaranteeReason))
}

func TestStatusNamesTheGuarantee(t *testing.T) {
	for _, c := range []struct {
		cause, settings string
		want            pb.Guarantee
	}{
		{"list price", providers, pb.Guarantee_GUARANTEE_POSTED_PRICES},
		{"learned", withBidder, pb.Guarantee_GUARANTEE_WHOLE_RUN},
		{"linucb", withBidder + "    policy: linucb", pb.Guarantee_GUARANTEE_PER_QUERY},
		{"budget", withBidder + "    budget: {cap_usd: 1, period: day}", pb.Guarantee_GUARANTEE_PER_QUERY},
		{"paper", withBidder + "    policy: paper", pb.Guarantee_GUARANTEE_NONE},
		{"seed", withBidder + "    seed: 1", pb.Guarantee_GUARANTEE_NONE},
	} {
		t.Run(c.cause, func(t *testing.T) { start(t, c.settings).wantGuarantee(c.want, c.cause) })
	}
}

func TestTheGuaranteeWeakensOnceAControlHasActed(t *testing.T) {
	for cause, act := range map[string]func(pool){
		"Sessions":  func(p pool) { p.route(&pb.RouteRequest{SessionId: "a"}) },
		"pinned":    func(p pool) { p.route(onlyLarge) },
		"cooldowns": func(p pool) { p.report(p.route(nil), rateLimit(600)) },
	} {
		t.Run(cause, func(t *testing.T) {
			p := start(t, withBidder)
			p.route(nil)
			p.wantGuarantee(pb.Guarantee_GUARANTEE_WHOLE_RUN, "")
			act(p)
			p.route(&pb.RouteRequest{SessionId: "a"})
			p.Restart()
			p.wantGuarantee(pb.Guarantee_GUARANTEE_PER_QUERY, cause)
		})
	}
}
