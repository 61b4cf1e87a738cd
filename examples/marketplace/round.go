package main

import (
	"context"
	"fmt"
	"math/rand/v2"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	inFlight = 10  // requests that the buyer has open at once
	goodRate = 0.8 // of answers, from every host
)

var prompts = []string{"Summarise this support ticket.", "Translate this review into French.", "Write a SQL query for last month's orders."}

type round struct {
	accounts         []account
	paidUSD, listUSD float64
	guarantee        pb.Guarantee
}

// account is a host's own view of a round.
type account struct {
	host
	served           int64
	paidUSD, listUSD float64
}

func (a account) profitUSD() float64 { return a.paidUSD - a.cost*a.listUSD }

// playRound has the hosts bid, the buyer send its requests, and everyone read their books.
func playRound(ctx context.Context, hosts []host, requests int) (round, error) {
	m, err := openMarket()
	if err != nil {
		return round{}, err
	}
	defer m.close()

	for _, h := range hosts {
		if _, err := m.SubmitBid(m.as(ctx, h.name), &pb.SubmitBidRequest{Provider: h.name, Bid: &h.bid}); err != nil {
			return round{}, err
		}
	}
	if err := buy(m.as(ctx, buyer), m, requests); err != nil {
		return round{}, err
	}

	status, err := m.GetStatus(m.as(ctx, buyer), &pb.GetStatusRequest{})
	if err != nil {
		return round{}, err
	}
	r := round{guarantee: status.Pools[0].Guarantee}
	r.paidUSD, r.listUSD = dollars(status.Pools[0].Totals)
	for _, h := range hosts {
		ledger, err := m.GetLedger(m.as(ctx, h.name), &pb.GetLedgerRequest{Provider: h.name})
		if err != nil {
			return round{}, err
		}
		a := account{host: h}
		for _, row := range ledger.Rows { // one, or none if it won nothing
			a.served = row.Totals.Settled
			a.paidUSD, a.listUSD = dollars(row.Totals)
		}
		r.accounts = append(r.accounts, a)
	}
	return r, nil
}

// buy routes each request, and reports the usage and the grade of its answer.
func buy(ctx context.Context, routerd pb.RouterServiceClient, requests int) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	feedback, err := routerd.Feedback(ctx)
	if err != nil {
		return err
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for sent := 0; sent < requests; {
		var batch pb.FeedbackRequest
		for ; sent < requests && len(batch.Events) < inFlight; sent++ {
			usage := &pb.Usage{InputTokens: 200 + rng.Int32N(600), OutputTokens: 100 + rng.Int32N(200)}
			decision, err := routerd.Route(ctx, &pb.RouteRequest{Prompt: prompts[rng.IntN(len(prompts))], InputTokens: usage.InputTokens})
			if err != nil {
				return err
			}
			reward := 0.0
			if rng.Float64() < goodRate {
				reward = 1
			}
			batch.Events = append(batch.Events, &pb.FeedbackEvent{DecisionId: decision.DecisionId, Usage: usage, Reward: &reward})
		}
		if err := feedback.Send(&batch); err != nil {
			return err
		}
		reply, err := feedback.Recv()
		if err != nil {
			return err
		}
		for _, ack := range reply.Acks {
			if ack.Status != pb.AckStatus_ACK_STATUS_APPLIED {
				return fmt.Errorf("feedback was answered with %v", ack)
			}
		}
	}
	return nil
}

func dollars(t *pb.Totals) (paid, list float64) {
	return float64(t.GetMoney().GetPaymentNanousd()) / 1e9, float64(t.GetMoney().GetListCostNanousd()) / 1e9
}
