package commit

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// commitAll commits the decisions and then the submissions, which it answers.
func (w *Writer) commitAll(decisions []decision.Decision, waiting []*submission) error {
	var results []machine.Result
	var err error
	for ; err == nil && len(decisions) > machine.MaxBatchDecisions; decisions = decisions[machine.MaxBatchDecisions:] {
		_, err = w.commit(decisions[:machine.MaxBatchDecisions], nil)
	}
	if err == nil {
		results, err = w.commit(decisions, waiting)
	}
	w.queue.setErr(err)
	for _, s := range waiting {
		if s.err = err; err == nil {
			s.results, results = results[:len(s.events)], results[len(s.events):]
		}
		close(s.done)
	}
	return err
}

// commit returns a result for each event, once the batch is durable and applied.
func (w *Writer) commit(decisions []decision.Decision, waiting []*submission) (results []machine.Result, err error) {
	batch := w.newBatch(decisions, waiting)
	if w.parts.Log != nil {
		results, err = w.replicate(batch)
	} else {
		err = w.apply(func(t *machine.Transaction) { results = t.ApplyLocal(batch) })
	}
	// Decisions are tried again until they are stored, so one that panics would stop every commit.
	if errors.Is(err, state.ErrPanic) && len(decisions) > 0 {
		if len(batch.Events) > 0 {
			_, _ = w.commit(decisions, nil) // the events may have been to blame
			return nil, err
		}
		for _, d := range w.queue.drop(decisions[len(decisions)-1].Id) {
			w.parts.Pools.Pool(d.List.Pool).Drop(d)
		}
	}
	return results, err
}

func (w *Writer) emptyBatch() *record.Batch {
	settings := w.parts.Settings()
	return &record.Batch{Origin: w.origin, Time: w.parts.Now().UnixNano(), MaxAge: int64(settings.MaxAge), MaxCount: int64(settings.MaxCount)}
}

func (w *Writer) newBatch(decisions []decision.Decision, waiting []*submission) *record.Batch {
	batch := w.emptyBatch()
	w.sequence++
	batch.Sequence = w.sequence
	if time.Duration(batch.Time-w.sweptAt).Abs() >= machine.SweepInterval {
		w.sweptAt, batch.Sweep = batch.Time, &record.Sweep{Pools: slices.Sorted(maps.Keys(w.parts.Settings().Pools))}
	}
	mention := func(list *record.PriceList) {
		if !slices.Contains(batch.PriceLists, list) {
			batch.PriceLists = append(batch.PriceLists, list)
		}
	}
	for _, d := range decisions {
		mention(d.List)
		batch.Decisions = append(batch.Decisions, d.Decision)
	}
	for _, s := range waiting {
		for _, list := range s.lists {
			mention(list)
		}
		batch.Events = append(batch.Events, s.events...)
	}
	return batch
}
