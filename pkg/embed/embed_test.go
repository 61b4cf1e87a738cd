package embed_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/internal/tokens"
	"github.com/routerd/routerd/pkg/embed"
)

func builtIn(t *testing.T, in embed.Input) []float64 {
	t.Helper()
	embedder, err := embed.New(embed.Config{})
	if err != nil {
		t.Fatal(err)
	}
	x, err := embedder.Embed(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// apart is the distance between two requests' texts and labels, whatever their jobs.
func apart(t *testing.T, a, b embed.Input) float64 {
	t.Helper()
	return floats.Distance(builtIn(t, a)[:contentSize], builtIn(t, b)[:contentSize], 2)
}

// contentSize is how many features the first release had. The job's come after them.
const contentSize = 77

func prompt(text string) embed.Input { return embed.Input{Prompt: text} }

func conversation(rolesAndTexts ...string) (in embed.Input) {
	for turn := range slices.Chunk(rolesAndTexts, 2) {
		in.Messages = append(in.Messages, embed.Message{Role: turn[0], Content: turn[1]})
	}
	return in
}

func TestLikePromptsAreCloseInAnyScript(t *testing.T) {
	for _, texts := range [][3]string{
		{"write a python function that sorts a list", "debug this python function on a list", "is the tenant liable under the lease contract"},
		{"напиши стихотворение про осень", "напиши стихотворение про зиму", "реши квадратное уравнение быстро"},
		{"请写一首关于秋天的诗", "请写一首关于冬天的诗", "求解这个二次方程式吧"},
		{"اكتب قصيدة عن الخريف", "اكتب قصيدة عن الشتاء", "احسب مساحة هذه الدائرة"},
		{"शरद ऋतु पर कविता लिखो", "वसंत ऋतु पर कविता लिखो", "इस समीकरण का हल निकालिए"},
	} {
		like, unlike := apart(t, prompt(texts[0]), prompt(texts[1])), apart(t, prompt(texts[0]), prompt(texts[2]))
		if like >= unlike {
			t.Errorf("%q is %.2f from its like and %.2f from its unlike", texts[0], like, unlike)
		}
	}
}

func TestBoilerplateDoesNotHideTheQuestion(t *testing.T) {
	const question, other = "Prove that this polynomial has no real root.", "Write a poem about my garden."
	boilerplate := strings.Repeat("You are a coding agent. Use the python tools, and return json. ", 500)
	for name, wrap := range map[string]func(string) embed.Input{
		"system prompt": func(q string) embed.Input { return conversation("system", boilerplate, "user", q) },
		"earlier turns": func(q string) embed.Input {
			return conversation("user", boilerplate, "assistant", boilerplate, "user", q)
		},
		"tool results": func(q string) embed.Input { return conversation("user", q, "assistant", "", "tool", boilerplate) },
		"wrappers": func(q string) embed.Input {
			return conversation("user", "<agent-notes>"+boilerplate+"</agent-notes>\n"+q+"\n<open_files>"+boilerplate+"</open_files>")
		},
	} {
		if own, rival := apart(t, wrap(question), prompt(question)), apart(t, wrap(question), prompt(other)); own > rival/3 {
			t.Errorf("%s: %.2f from the bare question, and %.2f from another", name, own, rival)
		}
	}
}

func TestShortFollowUpsKeepTheirSubject(t *testing.T) {
	for _, c := range []struct {
		subject, other string
		followUps      []string
	}{
		{"debug my python function", "is the tenant liable in court", []string{"go on"}},
		{"debug my python function", "is the tenant liable in court", []string{"can you explain that in more detail?", "thanks", "shorter, please", "and then?"}},
		{"请写一首关于秋天的诗", "求解这个二次方程式吧", []string{"继续", "再短一点", "好的"}},
	} {
		after := func(subject string) embed.Input {
			in := conversation("system", "Be brief.", "user", "hi", "assistant", "Hello.", "user", subject)
			for range 5 {
				for _, text := range c.followUps {
					in.Messages = append(in.Messages, conversation("assistant", "done", "user", text).Messages...)
				}
			}
			return in
		}
		if own, rival := apart(t, after(c.subject), prompt(c.subject)), apart(t, after(c.other), prompt(c.subject)); own >= rival {
			t.Errorf("%q: its follow-ups are %.2f from it, and another's are %.2f", c.subject, own, rival)
		}
		if distance := apart(t, after(c.subject), after(c.other)); distance < 0.7 {
			t.Errorf("%q: after %q, the two conversations are only %.2f apart", c.subject, c.followUps, distance)
		}
	}
}

func TestANewSubjectEndsTheOldOne(t *testing.T) {
	after := func(first string) embed.Input {
		return conversation("user", first, "user", "Now write a poem about my garden, with a rhyme in each verse.", "user", "go on")
	}
	if distance := apart(t, after(strings.Repeat("debug my python function ", 9)), after(strings.Repeat("is the tenant liable ", 9))); distance != 0 {
		t.Errorf("the old subject still moves the features by %.2f", distance)
	}
}

func TestOnlyTheEndsOfALongPromptAreRead(t *testing.T) {
	end := strings.Repeat("some words ", 100)
	if apart(t, prompt(end+strings.Repeat("a", 1<<20)+end), prompt(end+strings.Repeat("7", 1<<20)+end)) != 0 {
		t.Error("the middle changed the features")
	}
	if apart(t, prompt(end+end+"write a poem"), prompt(end+end+"debug python")) == 0 {
		t.Error("the end did not change the features")
	}
}

func TestLabelsAreFeatures(t *testing.T) {
	labelled := func(task string) embed.Input {
		return embed.Input{Prompt: "hello", Labels: map[string]string{"task": task, "tier": "free"}}
	}
	if apart(t, labelled("sql"), labelled("sql")) != 0 || apart(t, labelled("sql"), labelled("chat")) < 0.5 {
		t.Error("labels must set requests apart, and the same labels must not")
	}
}

func TestCallersVectorsAreChecked(t *testing.T) {
	embedder, err := embed.New(embed.Config{Kind: "caller", Dimensions: 2})
	if err != nil {
		t.Fatal(err)
	}
	if x, err := embedder.Embed(t.Context(), embed.Input{Embedding: []float32{30, 40}}); err != nil || !floats.EqualApprox(x[:3], []float64{1, 0.6, 0.8}, 1e-12) {
		t.Errorf("got %v, %v", x, err)
	}
	for _, vector := range [][]float32{nil, {1}, {1, float32(math.NaN())}, {float32(math.Inf(1)), 0}} {
		if _, err := embedder.Embed(t.Context(), embed.Input{Embedding: vector}); err == nil || !strings.HasPrefix(err.Error(), "embedding") {
			t.Errorf("%v: got %v", vector, err)
		}
	}
}

func TestTokensAreEstimatedAsInARequestsBody(t *testing.T) {
	for _, text := range []string{"", "a", strings.Repeat("word ", 1000), strings.Repeat("秋", 1000)} {
		want, _ := tokens.Estimate(text)
		if alone, framed := embed.EstimateTokens(prompt(text)), embed.EstimateTokens(conversation("user", text)); alone != want || framed != want+4 {
			t.Errorf("%.12q: got %d, and %d in a message; want %d, and 4 more", text, alone, framed, want)
		}
	}
}

func FuzzFeaturesAreBounded(f *testing.F) {
	for _, text := range []string{"", " ", "\x00\xff\xfe", "<a-b>", "<a_b></a_b>", "</a-b>", "<>", "🙂", strings.Repeat("é", 2000), strings.Repeat("9", 5000)} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, in := range []embed.Input{prompt(text), conversation("system", text, "user", text), conversation(text, text)} {
			if x := builtIn(t, in); x[0] != 1 || floats.HasNaN(x) || floats.Norm(x, math.Inf(1)) > 4 {
				t.Fatalf("features %v", x)
			}
		}
	})
}
