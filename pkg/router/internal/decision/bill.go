package decision

import (
	"encoding/hex"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/money"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Settlement says whether what is owed is known.
func (d Decision) Settlement() routerdv1.Settlement {
	switch {
	case d.Failed():
		return routerdv1.Settlement_SETTLEMENT_FAILED
	case d.Usage() == nil:
		return routerdv1.Settlement_SETTLEMENT_UNSETTLED
	default:
		return routerdv1.Settlement_SETTLEMENT_SETTLED
	}
}

// Terms returns what the request asked for that bears on its price.
func (d Decision) Terms() money.Terms {
	return money.Terms{Time: d.Decided(), ServiceTier: d.ServiceTier, Region: d.Region}
}

// Owed returns nil until the decision is settled. A fallback is paid list price.
func (d Decision) Owed() *routerdv1.Money {
	usage := d.Usage()
	if usage == nil {
		return nil
	}
	server := d.List.Index(d.Server())
	if server == int(d.Winner) {
		return money.Owed(d.List.Providers[server], d.Terms(), d.Share, d.Rebate, usage)
	}
	return money.Owed(d.List.Providers[server], d.Terms(), 1, 0, usage)
}

// Line returns the decision's entry in the ledger, or nil if nobody served.
func (d Decision) Line() *routerdv1.LedgerLine {
	if d.Server() == "" {
		return nil
	}
	return &routerdv1.LedgerLine{
		DecisionId: hex.EncodeToString(d.Id), Time: timestamppb.New(d.Decided()), Pool: d.List.Pool,
		Provider: d.Server(), State: d.Settlement(), Usage: d.Usage(), Money: d.Owed(),
	}
}
