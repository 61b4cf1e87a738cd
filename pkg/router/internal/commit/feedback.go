package commit

import (
	"context"
	"encoding/hex"
	"errors"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxFound bounds the decisions that the names in one batch may stand for.
const maxFound = 10 * request.MaxBatch

// FindDecisions fills in the decisions of the events that give a name. It reads in the caller's
// goroutine, so that a search holds up no commit.
func (w *Writer) FindDecisions(ctx context.Context, batch []request.Event) error {
	if !slices.ContainsFunc(batch, func(e request.Event) bool { return e.Name != nil }) {
		return nil
	}
	// Unlike a report, this may not go on without the pending decisions: it could find an older one.
	if w.queue.status().pending > 0 {
		if _, err := w.Submit(ctx, nil); err != nil {
			return err
		}
	}
	err := w.parts.Store.View(func(tx *state.Tx) error {
		found := 0
		for i := range batch {
			switch e := &batch[i]; {
			case e.Name == nil || e.Err != nil || !request.Scope(e.Pools).Allows(e.Name.Pool):
			case found >= maxFound:
				e.Err = errors.New("the batch names too many decisions: send this event in another")
			default:
				for _, id := range lookup.Find(tx, *e.Name) {
					e.DecisionIDs, found = append(e.DecisionIDs, hex.EncodeToString(id)), found+1
				}
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return storeFailure(err, nil)
	}
	return nil
}

// SubmitFeedback is Submit for checked events. Those that cannot count are answered without a commit.
// An event for several decisions is applied if it is for any.
func (w *Writer) SubmitFeedback(ctx context.Context, batch []request.Event) ([]machine.Result, error) {
	results := make([]machine.Result, len(batch))
	var events []*record.Event
	var positions []int
	for i, e := range batch {
		if e.Err != nil {
			results[i] = machine.Refused(e.Err)
			continue
		}
		results[i].Status = routerdv1.AckStatus_ACK_STATUS_UNKNOWN
		for _, text := range e.DecisionIDs {
			f := e.Feedback
			if len(e.DecisionIDs) > 1 {
				f = proto.CloneOf(f)
			}
			if w.address(f, text) {
				events, positions = append(events, &record.Event{Kind: &record.Event_Feedback{Feedback: f}}), append(positions, i)
			}
		}
	}
	if len(events) == 0 {
		return results, nil
	}
	committed, err := w.Submit(ctx, w.priceListsOf(events), events...)
	for n, result := range committed {
		if merged := &results[positions[n]]; merged.Status != routerdv1.AckStatus_ACK_STATUS_APPLIED {
			*merged = result
		}
	}
	return results, err
}

// address makes an event one for a decision, and reports false if the text is no id.
// In a cluster the event may wait for its decision, unless the id is one that no replica gave out.
func (w *Writer) address(f *record.Feedback, text string) bool {
	id, ok := decision.ParseID(text)
	if ok {
		signer := w.Signer()
		f.Event.DecisionId, f.Placeholder = text, signer.Placeholder(id)
		f.MayWait = w.parts.Log != nil && (f.Placeholder != nil || !decision.HasReceipt(id) || signer == nil)
	}
	return ok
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
