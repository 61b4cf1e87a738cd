package commit

import (
	"context"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// SubmitFeedback is Submit for checked events. Those that cannot count are answered without a commit.
func (w *Writer) SubmitFeedback(ctx context.Context, batch []request.Event) ([]machine.Result, error) {
	results := make([]machine.Result, len(batch))
	var events []*record.Event
	var positions []int
	signer := w.Signer()
	for i, e := range batch {
		if e.Err != nil {
			results[i] = machine.Refused(e.Err)
			continue
		}
		id, ok := decision.ParseID(e.Event.DecisionId)
		if !ok {
			results[i].Status = routerdv1.AckStatus_ACK_STATUS_UNKNOWN
			continue
		}
		e.MayWait, e.Placeholder = w.parts.Log != nil, signer.Placeholder(id)
		events, positions = append(events, &record.Event{Kind: &record.Event_Feedback{Feedback: e.Feedback}}), append(positions, i)
	}
	if len(events) == 0 {
		return results, nil
	}
	committed, err := w.Submit(ctx, w.priceListsOf(events), events...)
	for n, result := range committed {
		results[positions[n]] = result
	}
	return results, err
}

// priceListsOf returns those of this replica's price lists that the events' placeholders refer to.
// The log may not have them yet.
func (w *Writer) priceListsOf(events []*record.Event) (lists []*record.PriceList) {
	wanted := map[uint64]bool{}
	for _, event := range events {
		if placeholder := event.GetFeedback().GetPlaceholder(); placeholder != nil {
			wanted[placeholder.PriceList] = true
		}
	}
	for _, p := range w.parts.Settings().Pools {
		if wanted[p.List.Id] {
			lists = append(lists, p.List)
		}
	}
	return lists
}
