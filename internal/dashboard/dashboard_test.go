package dashboard_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/internal/dashboard"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const config = daemontest.Config + `
    budget: {cap_usd: 100000, period: month}
    baseline: {provider: large, share: 0.5}
  market:
    providers:
      - {id: keen, price: {input: 2, output: 2}, bidding: {floor: 0.3, bid: 0.5}}
`

// serve routes a request, and reports the event on its decision.
func serve(t *testing.T, d *daemontest.Daemon, request *routerdv1.RouteRequest, event *routerdv1.FeedbackEvent) string {
	t.Helper()
	reply, err := d.Client.Route(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	event.DecisionId = reply.DecisionId
	if _, err := daemontest.Feedback(t.Context(), d.Client, event); err != nil {
		t.Fatal(err)
	}
	return reply.DecisionId
}

func TestSlowFiguresMatchTheStatus(t *testing.T) {
	d := daemontest.Start(t, config)
	p := open(t, d.URL("/"))
	p.shows("#welcome", "No decisions yet")

	for i := range 80 {
		usage := &routerdv1.Usage{InputTokens: 1_000_000, OutputTokens: 50}
		serve(t, d, &routerdv1.RouteRequest{Prompt: "hello"}, &routerdv1.FeedbackEvent{Reward: new(float64(i%4) / 4), Usage: usage})
	}
	serve(t, d, &routerdv1.RouteRequest{Prompt: "hello", Allow: []string{"small"}},
		&routerdv1.FeedbackEvent{Outcome: routerdv1.Outcome_OUTCOME_RATE_LIMITED, RetryAfterSeconds: 240})
	serve(t, d, &routerdv1.RouteRequest{Pool: "market", Prompt: "hello"},
		&routerdv1.FeedbackEvent{Usage: &routerdv1.Usage{InputTokens: 1_234_567}})

	pools := d.Status().Pools
	pool := pools[0]
	p.shows("#feedback", fmt.Sprintf("%d of %d decisions", pool.Rewards, pool.Decisions))
	p.shows("#quality", fmt.Sprintf("%.3f", pool.Totals.RewardSum/float64(pool.Rewards)))
	p.shows("#spend", fmt.Sprintf("$%.1f", float64(pool.Totals.Money.PaymentNanousd/1e8)/10))
	p.shows("#saving", "measured", "for the baseline, large")
	p.shows("#budget", fmt.Sprintf("$99,%03d.", int(pool.Budget.RemainingUsd)%1000))
	p.shows("#baseline", fmt.Sprintf("Router %d ", pool.Baseline.Router.Decisions), fmt.Sprintf("large %d ", pool.Baseline.Baseline.Decisions))
	for i, provider := range pool.Providers {
		p.shows(fmt.Sprintf("#providers tbody tr:nth-child(%d)", i+1), provider.Id, fmt.Sprintf("%% %d ", provider.Totals.Decisions))
	}
	p.shows("#providers tbody tr:last-child", "small cooling down")
	charted := `[...document.querySelectorAll(".bars div")].flatMap(bar => bar.title.match(/\d+/g)).reduce((sum, n) => sum + +n, 0)`
	if got := p.evaluate(charted); got != fmt.Sprint(pool.Decisions) {
		t.Errorf("the chart has %s decisions, of %d", got, pool.Decisions)
	}
	p.shows("#traffic", fmt.Sprintf("large %d", pool.Providers[0].Totals.Decisions))
	p.shows("#failures", "small", "rate limited 1", "cooldown")
	if word := regexp.MustCompile(`(?i)\bbid|auction|rebate|NaN|undefined`).FindString(p.text("main")); word != "" {
		t.Errorf("a pool of posted prices shows %q", word)
	}

	p.do(chromedp.EmulateViewport(360, 800))
	p.becomes("document.documentElement.scrollWidth > innerWidth", "false")

	p.do(chromedp.Click(chromedp.CSS("nav a:last-child")))
	owed := pools[1].Totals.Money.PaymentNanousd
	p.shows("#ledger", fmt.Sprintf("keen $%d.%09d", owed/1e9, owed%1e9), "$2.469134000")

	d.Reload("pools: [")
	p.shows("#alerts", "configuration was refused")
	d.Kill()
	p.shows("#alerts", "does not answer")
}

func TestADecisionOpensAndItsLabelStaysText(t *testing.T) {
	const markup = `<img src=x onerror="document.title='run'"><b>bold</b>`
	d := daemontest.Start(t, daemontest.Config)
	request := &routerdv1.RouteRequest{Prompt: "hello", Deny: []string{"small"}, Labels: map[string]string{"<i>key</i>": markup}}
	id := serve(t, d, request, &routerdv1.FeedbackEvent{Reward: new(0.25)})

	p := open(t, d.URL("/"))
	p.shows("#decisions", markup)
	p.shows("#kinds", "label <i>key</i>", markup)
	p.do(chromedp.Click(chromedp.CSS("#decisions a")))
	p.shows("dialog", id, "<i>key</i>="+markup, "ruled out: denied", "Reward 0.250", "unsettled")
	if got := p.evaluate(`[document.querySelectorAll("main img, dialog img, b, i").length, document.title]`); got != "0,routerd" {
		t.Errorf("the label became markup: %s", got)
	}

	p.do(chromedp.Click(chromedp.CSS("dialog button")), chromedp.SendKeys(chromedp.CSS("#lookup input"), "no-such-id\r"))
	p.shows("dialog", "no-such-id")
}

func TestTheChartsOutlastARestart(t *testing.T) {
	d := daemontest.Start(t, daemontest.Config)
	for range 3 {
		serve(t, d, &routerdv1.RouteRequest{Prompt: "hello", Allow: []string{"large"}},
			&routerdv1.FeedbackEvent{Usage: &routerdv1.Usage{InputTokens: 1_000_000}, LatencySeconds: 2})
	}
	d.Stop()
	d.Start()
	p := open(t, d.URL("/#span=7d"))
	p.shows("#traffic", "large 3")
	p.shows("#spend .legend", "large $9.00")
	p.shows("#latency .legend", "large")
	p.becomes(`document.querySelector("#traffic canvas").width > 0`, "true")
}

func TestItAsksForAToken(t *testing.T) {
	d := daemontest.Start(t, daemontest.Config+"auth: {tokens: [{role: admin, env: ADMIN}]}\n", "ADMIN=an-admin-token-for-tests")
	p := open(t, d.URL("/"))
	p.shows("#sign-in", "needs a token")
	p.do(chromedp.SendKeys(chromedp.CSS("#sign-in input"), "mistyped\r"))
	p.shows("#alerts", "refused")
	if shown := p.text("#pool"); shown != "" {
		t.Errorf("without a token, it shows %s", shown)
	}
	p.do(chromedp.SendKeys(chromedp.CSS("#sign-in input"), "an-admin-token-for-tests\r"))
	p.shows("#providers", "small", "large")
}

func TestOnlyThePagesFilesAreServed(t *testing.T) {
	for path, want := range map[string]int{
		"/": http.StatusOK, "/main.js": http.StatusOK, "/uPlot.min.js": http.StatusOK, "/uPlot.min.css": http.StatusOK,
		"/dashboard.go": http.StatusNotFound, "/plot.html.tpl": http.StatusNotFound,
	} {
		reply := httptest.NewRecorder()
		dashboard.Handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, path, nil))
		if policy := reply.Header().Get("Content-Security-Policy"); reply.Code != want || !strings.HasPrefix(policy, "default-src 'none'") {
			t.Errorf("%s: %d, with policy %q", path, reply.Code, policy)
		}
	}
}
