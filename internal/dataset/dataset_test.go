package dataset

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	flatCSV  = "prompt,provider,reward,input_tokens,output_tokens\n\"a, é\",Small-1,0.5,12,30\n"
	flatJSON = `{"prompt": "a, é", "provider": "Small-1", "reward": 0.5, "input_tokens": 12, "output_tokens": 30}`
)

var sameRow = map[string]string{
	"replay":        `{"prompt": "a, é", "input_tokens": 12, "outcomes": {"Small-1": {"reward": 0.5, "output_tokens": 30}, "b": null}}`,
	"flat":          flatJSON,
	"as in the API": `{"prompt": "a, é", "provider": "Small-1", "reward": "5e-1", "usage": {"inputTokens": 12.0, "outputTokens": "30"}}`,
	"CSV":           flatCSV,
	"typed CSV":     "\nPrompt , Provider, Reward, Input Tokens, Output Tokens,\r\n  \r\n\"a, é\", Small-1 , .5, 12, 30,\r\n,,,,\r\n",
	"Excel":         "sep=;\rreward;prompt;provider;input_tokens;output_tokens\r0.5;a, é;Small-1;12;30\r",
	"pandas":        "\tprompt\tprovider\ttask\treward\tinput_tokens\toutput_tokens\n0\ta, é\tSmall-1\t\t0.5\t12.0\t30.0\n",

	"OpenAI's names":  "prompt,model,score,prompt_tokens,completion_tokens\n\"a, é\",Small-1,50%,12,30",
	"OpenAI's usage":  `{"prompt": "a, é", "model": "Small-1", "reward": 0.5, "usage": {"prompt_tokens": 12, "completion_tokens": 30, "total_tokens": 42}}`,
	"usage in a cell": "prompt;model;reward;usage\na, é;Small-1;0,500;\"{\"\"prompt_tokens\"\": 12, \"\"completion_tokens\"\": 30}\"",
	"German":          "prompt;provider;reward;input_tokens;output_tokens\na, é;Small-1;0,5;12;30,0",
	"full width":      "prompt,provider,ｒｅｗａｒｄ,input_tokens,output_tokens\n\"a, é\",Small-1,０.５,１２,30",
	"a report":        "Evaluation, March\nModel,all\n,,,,\n" + flatCSV + "Total,,0.5,12,30\n",
	"joined":          flatCSV + "\ufeffprompt,provider,reward,input_tokens,output_tokens\n",
	"fenced CSV":      "```csv\n" + flatCSV + "```\n",
	"fenced JSON":     "```jsonl\n" + flatJSON + "\n```\n",
	"commented":       "// March\n" + strings.Replace(flatJSON, "}", ",},", 1) + "\n# end",
	"an array":        "[" + flatJSON + "]",
	"a fenced array":  "```json\n[\n" + flatJSON + ",\n]\n```\n",
	"indented":        strings.NewReplacer("{", "{\n", `, "`, ",\n  \"", "12", "12.000").Replace(flatJSON),
}

func TestEveryFormReadsAlike(t *testing.T) {
	want := &routerdv1.Observation{
		Prompt: "a, é", Provider: "Small-1", Reward: new(0.5), Usage: &routerdv1.Usage{InputTokens: 12, OutputTokens: 30},
	}
	for name, text := range sameRow {
		set, err := (Fields{}).read(strings.NewReader(text))
		if err != nil || len(set.Rows) != 1 || len(set.Rows[0].Outcomes) != 1 || strings.Contains(fmt.Sprint(set.Notes), "Ignored") {
			t.Errorf("%s: %+v, %v", name, set, err)
		} else if got := set.Rows[0].Observation("Small-1"); !proto.Equal(got, want) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestFaultsNameTheirLineAndCause(t *testing.T) {
	const header = "prompt,provider,reward,output_tokens\n"
	for text, want := range map[string]string{
		"":                                   "no rows",
		header:                               "no rows",
		"My export\nprompt,provider,rewrd\n": `line 2: "prompt,provider,rewrd" is neither`,
		"PK\x03\x04":                         "save the sheet as CSV",
		"pt\": 1}\n" + flatJSON:              "line 1: ",
		"[\n" + flatJSON + ",\n\n{}]":        "line 4: prompt is missing",
		"[" + flatJSON:                       "cut short",
		`{"prompt": "a", "reward": NaN}`:     "write null",
		"prompt,model,reward,input_tokens,cached_tokens\na,p,1,5,6": "must not exceed input_tokens",
		header + "\"a\nb\",p,1,1\nc,p,2,1":                          "line 4: reward: 2 is not from 0 to 1",
		"\n" + header + "a,p,NaN,1":                                 `line 3: reward: must be a number such as 0.9 or 90%, got "NaN"`,
		header + "a,p,0,5,1":                                        "5 fields, where the header has 4",
		header + "a,p,1,2.000":                                      "without a point between its thousands",
		header + "a,p,1,-1":                                         "whole number",
		header + "a,p,,1":                                           "reward is missing",
		header + ",p,1,1":                                           "prompt is missing",
		header + "caf\xe9,p,1,1":                                    "not UTF-8",
		header + "\"a,p,1,1\nb,p,1,1\n":                             "line 2: extraneous or missing \"",
		header + strings.Repeat("a,,1,\n", 99):                      "line 11: give a provider and its reward, or outcomes\nand more",
		"prompt,provider,reward,Reward\na,p,1,0":                    "Reward is given twice",
		`{"prompt": "a", "outcomes": {"p": {"reward": -1}}}`:        "outcomes.p.reward: -1",
		`{"prompt": "a", "outcomes": [1]}`:                          "outcomes must be a JSON object",
		`{"prompt": "a", "embedding": [1]}`:                         "only one of",
		`{"prompt": "a"} {"prompt": "b"}`:                           "follows the JSON object",
	} {
		if _, err := (Fields{}).read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %q", text, err, want)
		}
	}
}

func TestAMisspeltFieldIsReportedAndTeachesNoLength(t *testing.T) {
	set, err := (Fields{}).read(strings.NewReader("prompt,provider,reward,input_tokens,output_tokns\na,p,0,5,7"))
	if err != nil || !reflect.DeepEqual(set.Notes, []string{"Ignored fields: output_tokns"}) {
		t.Fatalf("ignored %q, %v", set.Notes, err)
	}
	if got := set.Rows[0].Observation("p"); got.Usage != nil || got.Reward == nil {
		t.Errorf("got %v", got)
	}
}

func TestFlatRowsAreGatheredByPrompt(t *testing.T) {
	flat := func(prompt, provider string, reward float64) Row {
		return Row{Prompt: prompt, Outcomes: map[string]Outcome{provider: {Reward: reward}}}
	}
	var got []string
	for _, row := range gather([]Row{
		flat("p", "a", 0.1), flat("q", "a", 0.2), flat("p", "a", 0.3),
		flat("q", "b", 0.4), flat("p", "b", 0.5), flat("p", "b", 0.6),
	}) {
		got = append(got, fmt.Sprint(row.Prompt, " ", row.Outcomes["a"].Reward, row.Outcomes["b"].Reward))
	}
	if want := []string{"p 0.1 0.5", "q 0.2 0.4", "p 0.3 0.6"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAMissingOutcomeCostsOnlyItsPrompt(t *testing.T) {
	set, err := (Fields{}).read(strings.NewReader("prompt,model,reward\nrésumé,Small,1\nre\u0301sume\u0301,large.,0\nb,small,\nb,large,1\nc,small,1"))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := set.Complete([]string{"small", "large"})
	want := []string{
		"Left out outcomes whose reward is missing: 1, the first on line 4",
		`Left out 2 of 3 prompts, which lack an outcome. The first: line 5 has no outcome for "small", only for large`,
	}
	if err != nil || len(rows) != 1 || !slices.Equal(set.Notes, want) {
		t.Errorf("%d rows, %v, with the notes %q", len(rows), err, set.Notes)
	}
	if _, err := set.Complete([]string{"small", "absent"}); err == nil {
		t.Error("a provider without outcomes was accepted")
	}
}

func TestContentPartsGiveTheirText(t *testing.T) {
	const messages = `[{"role": "assistant", "content": null},
		{"role": "user", "content": [{"type": "text", "text": "a"}, {"type": "image_url", "image_url": {"url": "u"}}, {"type": "text", "text": "b"}]}]`
	row := func(provider string) string {
		return fmt.Sprintf("%s,1,\"%s\"\n", provider, strings.ReplaceAll(messages, `"`, `""`))
	}
	set, err := (Fields{}).read(strings.NewReader("model,reward,messages\n" + row("p") + row("q")))
	if err != nil {
		t.Fatal(err)
	}
	if rows, err := set.Complete([]string{"p", "q"}); err != nil || rows[0].Messages[1].Content != "a\nb" {
		t.Errorf("got %v, %v", rows, err)
	}
}

func TestRealSetsLoad(t *testing.T) {
	path := filepath.Join("..", "..", "..", "shared", "replay", "paretobandit.jsonl.gz")
	if _, err := os.Stat(path); err != nil {
		t.Skipf("no replay data: %v", err)
	}
	set, err := Load(path)
	if err != nil || len(set.Rows) != 3559 {
		t.Fatalf("%d rows, %v", len(set.Rows), err)
	}
	if err := Require(set.Rows, set.Rows[0].Providers()); err != nil {
		t.Error(err)
	}
	if Require(set.Rows, []string{"absent"}) == nil {
		t.Error("a provider without outcomes was accepted")
	}
}

func TestFeedbackEvents(t *testing.T) {
	const header = "decision_id,reward,input_tokens,output_tokens,outcome\n"
	usage := &routerdv1.Usage{InputTokens: 3}
	for text, want := range map[string]*routerdv1.FeedbackEvent{
		header + "d,0,,,":                                          {DecisionId: "d", Reward: new(0.0)},
		header + "d,,3,0,":                                         {DecisionId: "d", Usage: usage},
		header + "d,,,,Rate limited":                               {DecisionId: "d", Outcome: routerdv1.Outcome_OUTCOME_RATE_LIMITED},
		`{"decisionId": "d", "outcome": "OUTCOME_OK"}`:             {DecisionId: "d", Outcome: routerdv1.Outcome_OUTCOME_OK},
		`{"decision_id": "d", "usage": {"input_tokens": 3}}`:       {DecisionId: "d", Usage: usage},
		`{"decision_id": "d", "usage": {"prompt_tokens": 3}}`:      {DecisionId: "d", Usage: usage},
		`{"decision_id": "d", "usage": {"tokens": 3}}`:             nil,
		"Decision ID,Score,Model\nd,TRUE,small":                    {DecisionId: "d", Reward: new(1.0), Provider: "small"},
		"decision_id;reward\nd;1,000":                              {DecisionId: "d", Reward: new(1.0)},
		`{"decision_id": "d", "session_id": "s", "reward": false}`: {DecisionId: "d", Reward: new(0.0)},
		"pool,reference,reward\np,order-7,90%":                     {Pool: "p", Reference: "order-7", Reward: new(0.9)},
		header + "d,n/a,\"1,200\",2 500,":                          {DecisionId: "d", Usage: &routerdv1.Usage{InputTokens: 1200, OutputTokens: 2500}},
		"decision_id,input_tokens,output_tokens,cache_read_input_tokens\nd,3,1,7": {
			DecisionId: "d", Usage: &routerdv1.Usage{InputTokens: 10, OutputTokens: 1, CachedInputTokens: 7},
		},
		`{"decision_id": "d", "reward": null}`:                   nil,
		`{"decision_id": "d", "reward": 1, "outcome": "superb"}`: nil,
		header + "d,1,3,,": nil,
		header + ",1,,,":   nil,
	} {
		events := 0
		for record, err := range FeedbackFile(strings.NewReader(text)).All() {
			if err != nil {
				t.Fatal(err)
			}
			events++
			if got, err := FeedbackEvent(record); (err != nil) != (want == nil) || err == nil && !proto.Equal(got, want) {
				t.Errorf("%q: got %v, %v", text, got, err)
			}
		}
		if events != 1 {
			t.Errorf("%q: %d events", text, events)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range sameRow {
		f.Add(text)
	}
	f.Add(`{"messages": [{"role": "user", "content": "a"}], "labels": {"k": 1}, "provider": "p", "reward": 0}`)
	f.Fuzz(func(t *testing.T, text string) {
		set, _ := (Fields{}).read(strings.NewReader(text))
		for _, row := range set.Rows {
			for provider, outcome := range row.Outcomes {
				_, err := proto.Marshal(row.Observation(provider))
				if inRange := outcome.Reward >= 0 && outcome.Reward <= 1; err != nil || !inRange || outcome.OutputTokens < 0 {
					t.Errorf("accepted %+v: %v", row, err)
				}
			}
		}
	})
}

func FuzzFeedbackEvent(f *testing.F) {
	f.Add("decision_id;reward;outcome\r\nd;1;ok\r\n")
	f.Add(`{"decision_id": "d", "usage": {"input_tokens": 3}, "waited_seconds": 2}`)
	f.Fuzz(func(t *testing.T, text string) {
		for record, err := range FeedbackFile(strings.NewReader(text)).All() {
			if err != nil {
				return
			}
			event, err := FeedbackEvent(record)
			if err != nil {
				continue
			}
			_, err = proto.Marshal(event)
			if inRange := event.GetReward() >= 0 && event.GetReward() <= 1; err != nil || !inRange || event.DecisionId+event.Reference+event.ResponseId+event.TraceId+event.SessionId == "" {
				t.Errorf("accepted %v: %v", event, err)
			}
		}
	})
}
