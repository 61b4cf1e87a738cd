package runner

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/internal/llmapi/transcript"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/trial"
)

// world is a gateway and a webhook in memory. A model behaves as its name says, and an answer's
// text is its grade.
type world struct {
	mu     sync.Mutex
	models []string
	first  map[string]int // how often each answer was shown first
}

func (w *world) RoundTrip(r *http.Request) (*http.Response, error) {
	raw, _ := io.ReadAll(r.Body)
	body, out := gjson.ParseBytes(raw), httptest.NewRecorder()
	model := body.Get("model").Str
	w.mu.Lock()
	w.models = append(w.models, model)
	w.first[body.Get("answers.0.text").Str]++
	w.mu.Unlock()
	say := func(a transcript.Answer) { _, _ = out.Write(a.Anonymous(llmapi.Chat)) }
	scores := func(texts gjson.Result) string { return strings.ReplaceAll(texts.Raw, `"`, "") }
	switch {
	case r.URL.Host == "webhook" && r.Header.Get("Authorization") == "":
		fmt.Fprintf(out, `{"rewards":%s}`, scores(body.Get("answers.#.text")))
	case r.URL.String() != "http://gateway/v1/chat/completions" || r.Header.Get("Authorization") != "Bearer key" || r.Header.Get(trialHeader) != "1":
		panic("a stray call to " + r.URL.String())
	case model == "judge":
		say(transcript.Answer{Text: `{"scores":` + scores(gjson.Get(body.Get("messages.1.content").Str, "answers.#.text")) + `}`})
	case model == "hangs":
		<-r.Context().Done()
		return nil, r.Context().Err()
	case model == "limited":
		out.Header().Set("Retry-After", "60")
		out.WriteHeader(http.StatusTooManyRequests)
	case model == "redirects":
		out.Header().Set("Location", "http://elsewhere/")
		out.WriteHeader(http.StatusTemporaryRedirect)
	case model == "unknown":
		out.WriteHeader(http.StatusNotFound)
	case model == "rubbish":
		fmt.Fprint(out, "PRIVATE")
	case model == "huge":
		say(transcript.Answer{Text: strings.Repeat("1", maxReplyBytes)})
	case model == "replaced":
		out.Header().Set(providerHeader, "another")
		say(transcript.Answer{Text: "1"})
	case model == "long":
		say(transcript.Answer{Text: "1", Truncated: true})
	case model == "mute":
		say(transcript.Answer{})
	default:
		say(transcript.Answer{Text: model})
	}
	return out.Result(), nil
}

func setup(t *testing.T, rules trial.Rules, contestants ...string) (*world, *caller, *contest) {
	request, err := transcript.ReadRequest(llmapi.Chat, `{"messages":[{"role":"user","content":"PRIVATE"}]}`)
	if err != nil {
		t.Fatal(err)
	}
	rules.URL, rules.Key, rules.Timeout = "http://gateway/v1", "key", time.Minute
	trial := &contest{
		Rules: &rules, Path: "/v1/chat/completions", Request: request, Served: transcript.Answer{Text: "0.5"},
	}
	for _, id := range contestants {
		trial.Contestants = append(trial.Contestants, contestant{Provider: id, OutputLimit: 100})
	}
	w := &world{first: map[string]int{}}
	return w, newCaller(w, time.Now), trial
}

func summary(r outcome) string {
	var words []string
	for _, e := range r.Entries {
		switch {
		case e.Reward != nil:
			words = append(words, fmt.Sprint(*e.Reward))
		case e.Answered:
			words = append(words, "ungraded:"+string(e.Fault))
		case e.Usage != nil:
			words = append(words, "paid")
		case e.Unknown:
			words = append(words, "unknown")
		default:
			words = append(words, "free")
		}
	}
	return strings.Join(words, " ")
}

var webhook = trial.Rules{Checks: true, Webhook: "http://webhook/"}

func TestGradesFindTheirAnswersInAnyOrder(t *testing.T) {
	w, caller, trial := setup(t, webhook, "1", "mute", "0.25")
	for range 100 {
		if r := caller.Run(t.Context(), trial); summary(r) != "0.5 1 ungraded:empty 0.25" || r.Err != nil {
			t.Fatalf("got %s, %v", summary(r), r.Err)
		}
	}
	if w.first["0.5"] == 0 || w.first["1"] == 0 || w.first["0.25"] == 0 {
		t.Errorf("shown first: %v", w.first)
	}
	trial.Rules.Webhook, trial.Rules.Judge = "", &record.Listing{Id: "judge"}
	if r := caller.Run(t.Context(), trial); summary(r) != "0.05 0.1 ungraded:empty 0.025" || !r.Judge.Usage.GetEstimated() {
		t.Errorf("judged: %s, with usage %v", summary(r), r.Judge.Usage)
	}
}

func TestAContestantThatFailsIsLeftOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, caller, trial := setup(t, webhook, "hangs", "limited", "redirects", "unknown", "rubbish", "huge", "replaced", "long")
		r := caller.Run(t.Context(), trial)
		if got := summary(r); got != "0.5 unknown free free free unknown unknown unknown paid" {
			t.Errorf("got %s", got)
		}
		if text := r.Err.Error(); strings.Contains(text, "PRIVATE") || !strings.Contains(text, "provider hangs: it did not answer within 1m0s") {
			t.Errorf("the error is %q", text)
		}
	})
}

func TestA429IsRespected(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, caller, trial := setup(t, trial.Rules{Judge: &record.Listing{Id: "limited"}}, "limited")
		for i, want := range []int{2, 2, 4} {
			caller.Run(t.Context(), trial)
			if len(w.models) != want || !caller.GraderResting() {
				t.Errorf("after trial %d there were %d calls, want %d", i, len(w.models), want)
			}
			time.Sleep(31 * time.Second)
		}
	})
}

func TestAPlainServerIsAskedBySendAs(t *testing.T) {
	w, caller, trial := setup(t, trial.Rules{Checks: true}, "unknown")
	trial.Contestants[0].SendAs = "its-name"
	caller.Run(t.Context(), trial)
	if r := caller.Run(t.Context(), trial); fmt.Sprint(w.models) != "[unknown its-name its-name]" || r.Err != nil {
		t.Errorf("asked for %v, %v", w.models, r.Err)
	}
}

func TestOnlyKnownPathsAreCalled(t *testing.T) {
	for _, path := range []string{"", "/v1", "/key/generate", "/v1/threads/t/messages", "/v1/../admin/responses", "@elsewhere/v1/messages", "/v1/messages?x"} {
		if _, ok := apiForPath(path); ok {
			t.Errorf("%q is accepted", path)
		}
	}
}
