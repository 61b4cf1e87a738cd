package embed_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/pkg/embed"
)

func jobsApart(t *testing.T, a, b embed.Input) float64 {
	t.Helper()
	return floats.Distance(builtIn(t, a)[contentSize:], builtIn(t, b)[contentSize:], 2)
}

func TestASystemPromptNamesTheJobWhateverItsDateOrUser(t *testing.T) {
	boilerplate := strings.Repeat("Follow the company's rules on tone, privacy and safety. ", 100)
	for _, prompts := range [][2]string{
		{"Today is %s. You help %s write SQL queries for the sales warehouse.", "Today is %s. You answer questions from %s about parcels and refunds."},
		{boilerplate + "%s %s: write SQL queries for the sales warehouse.", boilerplate + "%s %s: answer questions about parcels and refunds."},
		{"今天是%s。你帮助%s编写数据库查询语句。", "今天是%s。你回答%s关于包裹和退款的问题。"},
		{"Сегодня %s. Ты помогаешь %s писать запросы к базе данных.", "Сегодня %s. Ты отвечаешь %s на вопросы о посылках и возвратах."},
	} {
		request := func(job int, date, user string) embed.Input {
			return conversation("developer", fmt.Sprintf(prompts[job], date, user), "user", "Hello")
		}
		first := request(0, "2026-03-01T10:15:00Z", "Ana")
		if distance := jobsApart(t, first, request(0, "2027-11-30T23:59:59Z", "Ana")); distance != 0 {
			t.Errorf("%.20q: a date moves the job by %.2f", prompts[0], distance)
		}
		same, other := jobsApart(t, first, request(0, "2026-03-02", "Bruno")), jobsApart(t, first, request(1, "2026-03-02", "Ana"))
		if same > other*0.7 {
			t.Errorf("%.20q: another user is %.2f away, and another job %.2f", prompts[0], same, other)
		}
	}
}

func TestToolsAndFormatNameTheJob(t *testing.T) {
	job := func(format string, tools ...string) embed.Input {
		return embed.Input{Prompt: "Hello", Tools: tools, ResponseFormat: format}
	}
	if distance := jobsApart(t, job("", "read", "write"), job("", "write", "read")); distance != 0 {
		t.Errorf("the order of the tools moves the job by %.2f", distance)
	}
	jobs := []embed.Input{job(""), job("", "read"), job("", "read", "write"), job("json_object"), job("json_schema:invoice"), job("json_object", "read")}
	for i, a := range jobs {
		for _, b := range jobs[:i] {
			if distance := jobsApart(t, a, b); distance < 1 {
				t.Errorf("%v and %v are only %.2f apart", a, b, distance)
			}
		}
	}
}

func TestAnOpeningInstructionNamesTheJobInAnyLanguage(t *testing.T) {
	for _, instructions := range [][2]string{
		{"Translate the following text into Czech.\n\n", "Translate the following text into Maasai.\n\n"},
		{"请把下面的文字翻译成法语：", "请把下面的文字改写成摘要："},
		{"لخص النص التالي: ", "ترجم النص التالي: "},
		{"इस पाठ का सारांश लिखो। ", "इस पाठ का अनुवाद करो। "},
	} {
		const text, otherText = "The match was put off because of rain", "Prices rose faster than wages last year"
		first := builtIn(t, prompt(instructions[0]+text))[contentSize:]
		same := floats.Dot(first, builtIn(t, prompt(instructions[0]+otherText))[contentSize:])
		other := floats.Dot(first, builtIn(t, prompt(instructions[1]+otherText))[contentSize:])
		if same < other+0.5 {
			t.Errorf("%q overlaps its own job by %.2f, and another by %.2f", instructions[0], same, other)
		}
	}
}

func TestDepthGrowsWithTheConversation(t *testing.T) {
	in := conversation("user", "Hello")
	seen := []embed.Input{in}
	for _, role := range []string{"user", "user", "tool"} {
		in.Messages = slices.Concat(in.Messages, conversation("assistant", "Hi", role, "Hello").Messages)
		for _, earlier := range seen {
			if distance := jobsApart(t, earlier, in); distance < 0.3 {
				t.Errorf("%d and %d messages are only %.2f apart", len(earlier.Messages), len(in.Messages), distance)
			}
		}
		seen = append(seen, in)
	}
}

// A stored model is widened with zeros, which is right only while the first features stay as they were.
func TestTheFirstReleasesFeaturesStayInPlace(t *testing.T) {
	in := conversation("system", "You write SQL.", "user", "Count the 12 orders (by month) in my database.")
	in.Labels = map[string]string{"tier": "free"}
	var sum float64
	for i, value := range builtIn(t, in)[:contentSize] {
		sum += float64(i+1) * value
	}
	if got, want := fmt.Sprintf("%.9f", sum), "-114.478026271"; got != want {
		t.Errorf("the features' checksum is %s, and the first release's was %s", got, want)
	}
}

func BenchmarkEmbed(b *testing.B) {
	text := strings.Repeat("The agent reads a file, edits the function and runs the tests again. ", 15)
	agent := conversation("system", strings.Repeat(text, 20), "user", text)
	for range 200 {
		agent.Messages = append(agent.Messages, conversation("assistant", text, "tool", text).Messages...)
	}
	embedder, _ := embed.New(embed.Config{})
	for name, in := range map[string]embed.Input{"1KB": prompt(text), "420KB": agent} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, _ = embedder.Embed(b.Context(), in)
			}
		})
	}
}
