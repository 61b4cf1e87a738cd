package tokens

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/tiktoken-go/tokenizer"

	"github.com/routerd/routerd/internal/jsonscan"
)

func samples(t *testing.T) map[string]string {
	random := rand.New(rand.NewPCG(1, 2))
	repeat := func(next func() string) (text string) {
		for len(text) < 2000 {
			text += next()
		}
		return text
	}
	source, err := os.ReadFile("costs.go")
	if err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		"prose": "The ferry leaves at seven, but the harbour master says that fog may hold it until noon. Passengers who " +
			"cannot wait should take the coast road, which is longer and, at this time of year, rather more beautiful.",
		"code":     string(source),
		"JSON":     repeat(func() string { return fmt.Sprintf(`{"id": %d, "status": "open", "tags": ["new"]}, `, random.IntN(1e5)) }),
		"table":    repeat(func() string { return fmt.Sprintf("| north | %6d | %.3f |\n", random.IntN(1e4), random.Float64()) }),
		"digits":   repeat(func() string { return fmt.Sprint(random.IntN(10), " ") }),
		"numbers":  repeat(func() string { return fmt.Sprint(random.NormFloat64(), ",") }),
		"hex":      repeat(func() string { return fmt.Sprintf("%016x", random.Uint64()) }),
		"base64":   base64.StdEncoding.EncodeToString([]byte(repeat(func() string { return string([]byte{byte(random.Uint32())}) }))),
		"German":   "Die Fähre legt um sieben Uhr ab, doch der Hafenmeister sagt, dass der Nebel sie bis zum Mittag aufhalten könnte.",
		"Russian":  "Паром отходит в семь часов, но начальник порта говорит, что туман может задержать его до полудня.",
		"Arabic":   "تغادر العبارة في الساعة السابعة، لكن مدير الميناء يقول إن الضباب قد يؤخرها حتى الظهر.",
		"Hindi":    "नौका सात बजे निकलती है, लेकिन बंदरगाह के अधिकारी का कहना है कि कोहरे के कारण दोपहर तक देर हो सकती है।",
		"Chinese":  "渡轮七点出发，但是港口的负责人说，大雾可能会让它推迟到中午。不能等待的乘客可以走沿海的公路。",
		"Japanese": "フェリーは七時に出発しますが、港の責任者によると、霧のため正午まで遅れるかもしれません。",
		"Korean":   "여객선은 일곱 시에 출발하지만, 항구 관리자는 안개 때문에 정오까지 늦어질 수 있다고 말합니다.",
		"emoji":    strings.Repeat("ship 🚢🌫😕 ", 20),
	}
}

// With -v this prints each estimate as a share of the real count.
func TestAgainstRealTokenizers(t *testing.T) {
	count := func(encoding tokenizer.Encoding) map[string]float64 {
		codec, err := tokenizer.Get(encoding)
		if err != nil {
			t.Fatal(err)
		}
		counts := map[string]float64{}
		for name, text := range samples(t) {
			n, err := codec.Count(text)
			if err != nil {
				t.Fatal(err)
			}
			counts[name] = float64(n)
		}
		return counts
	}
	current, older := count(tokenizer.O200kBase), count(tokenizer.Cl100kBase)
	for name, text := range samples(t) {
		likely, high := Estimate(text)
		likelyShare, highShare := float64(likely)/current[name], float64(high)/max(current[name], older[name])
		t.Logf("%-8s likely %.2f, high %.2f", name, likelyShare, highShare)
		if likelyShare < 0.75 || likelyShare > 1.25 || float64(high) < current[name] || highShare < 0.9 || highShare > 2 {
			t.Errorf("%s: estimated %d and at most %d, counted %v and %v", name, likely, high, current[name], older[name])
		}
	}
}

func FuzzPiecesAddUp(f *testing.F) {
	f.Add("Größe: 12 µm 🙂\xff\n\n <a\\b> \u2028")
	f.Fuzz(func(t *testing.T, text string) {
		var c Counter
		for _, piece := range strings.SplitAfter(text, " ") {
			quoted, _ := json.Marshal(piece)
			c.AddJSON(jsonscan.New(string(quoted)).Text())
		}
		likely, high := Estimate(text)
		if l, h := c.Total(); l != likely || h != high || high < likely || (likely == 0) != (text == "") {
			t.Errorf("whole: %d, %d; in escaped pieces: %d, %d", likely, high, l, h)
		}
	})
}
