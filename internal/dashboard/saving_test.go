package dashboard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/internal/dashboard"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// openPools shows the page of a daemon that has only these pools' status to give.
func openPools(t *testing.T, pools ...*pb.PoolStatus) page {
	t.Helper()
	mux := http.NewServeMux()
	mux.Handle("/", dashboard.Handler())
	mux.HandleFunc("/v1/decisions", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(`{"decisions": []}`)) })
	mux.HandleFunc("/v1/status", func(w http.ResponseWriter, r *http.Request) {
		status := &pb.GetStatusResponse{}
		for _, pool := range pools {
			if name := r.FormValue("pool"); name == "" || name == pool.Name {
				status.Pools = append(status.Pools, pool)
			}
		}
		body, _ := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(status)
		_, _ = w.Write(body)
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return open(t, server.URL)
}

func poolWith(name string, verdict pb.Verdict, saving *pb.Saving) *pb.PoolStatus {
	return &pb.PoolStatus{
		Name: name, Decisions: 100, History: &pb.History{StepSeconds: 5, Time: timestamppb.Now()},
		Quality: &pb.QualityStatus{Reference: "large", Share: 0.95, Finding: "Found in " + name + ".", Verdict: verdict, Saving: saving},
	}
}

func TestASavingComesWithItsQualityAndIsGreenOnlyWithProof(t *testing.T) {
	saving := func(cost, reward float64, measured bool) *pb.Saving {
		return &pb.Saving{CostShare: cost, RewardShare: reward, Measured: measured, QualityFell: reward < 0.95}
	}
	fellLately := poolWith("fell-lately", pb.Verdict_VERDICT_KEPT, saving(0.3, 0.98, true))
	fellLately.Problems = []*pb.Problem{{Kind: "quality_fell"}}
	cases := []struct {
		pool  *pb.PoolStatus
		texts []string
		tones string // of the cost and the quality
	}{
		{poolWith("kept", pb.Verdict_VERDICT_KEPT, saving(0.3, 0.98, true)), []string{"70% less", "98%", "measured"}, "good,good"},
		{poolWith("fell", pb.Verdict_VERDICT_FELL, saving(0.296, 0.26, true)), []string{"70.4% less", "26%"}, "plain,bad"},
		{poolWith("may-have-fallen", pb.Verdict_VERDICT_UNSETTLED, saving(0.3, 0.94, true)), []string{"94%"}, "plain,warn"},
		{poolWith("unsettled", pb.Verdict_VERDICT_UNSETTLED, saving(0.3, 0.99, true)), []string{"99%"}, "plain,plain"},
		{poolWith("guessed", pb.Verdict_VERDICT_UNSPECIFIED, saving(0.3, 0.5, false)), []string{"50%", "estimated"}, "plain,bad"},
		{poolWith("dearer", pb.Verdict_VERDICT_KEPT, saving(1.1, 1, true)), []string{"10% more", "100%"}, "warn,good"},
		{fellLately, nil, "plain,bad"},
		{poolWith("too-early", pb.Verdict_VERDICT_UNSETTLED, nil), nil, ""},
	}
	var pools []*pb.PoolStatus
	for _, c := range cases {
		pools = append(pools, c.pool)
	}
	p := openPools(t, pools...)
	for _, c := range cases {
		p.evaluate(`location.hash = "pool=` + c.pool.Name + `"`)
		p.shows("#saving", append([]string{c.pool.Quality.Finding}, c.texts...)...)
		if got := p.evaluate(`[...document.querySelectorAll("#saving .figure")].map(e => e.classList[1])`); got != c.tones {
			t.Errorf("%s: the figures are %q, want %q", c.pool.Name, got, c.tones)
		}
	}
}

func TestWarningsLeadEstimatesAreMarkedAndNamesStayText(t *testing.T) {
	const markup = `<img src=x><b>bold</b>`
	pool := poolWith("default", pb.Verdict_VERDICT_UNSPECIFIED, nil)
	pool.Warnings = []string{"No call to " + markup + " was reported."}
	pool.Totals = &pb.Totals{Settled: 100, Money: &pb.Money{PaymentNanousd: 6e9, EstimatedNanousd: 2e9}}
	now := pool.History.Time.Seconds / 5 * 5
	for start := now - 100; start <= now; start += 5 {
		pool.History.Steps = append(pool.History.Steps, &pb.HistoryStep{Start: start, Providers: map[string]*pb.ProviderStep{markup: {Decisions: 1}}})
	}
	last := pool.History.Steps[len(pool.History.Steps)-1]
	last.TrialsUsd, last.Providers[markup].SpentUsd, last.Providers[markup].EstimatedUsd = 1, 5, 2

	p := openPools(t, pool)
	p.shows("#pool > :first-child", pool.Warnings[0])
	p.shows("#spend", "partly estimated", "≈ $6.00", markup+" $3.00", "estimated usage $2.00", "trials $1.00")
	p.evaluate(`(plot => {
		const {x, y, width} = plot.getBoundingClientRect();
		plot.dispatchEvent(new MouseEvent("mousemove", {clientX: x + width / 2, clientY: y + 10, movementX: 1}));
	})(document.querySelector("#traffic .u-over"))`)
	p.shows("#traffic .tooltip", markup)
	if got := p.evaluate(`document.querySelectorAll("main img, b").length`); got != "0" {
		t.Errorf("names became %s elements", got)
	}
}
