package hosts

import (
	"maps"
	"slices"
	"testing"
)

const threeModels = `
providers:
  - {id: llama-a, model: llama, send_as: llama-3.3-70b, price: {input: 0.5, output: 0.5}}
  - {id: llama-b, model: llama, send_as: meta/llama-70b, price: {input: 1, output: 1}}
  - {id: llama-dear, model: llama, price: {input: 20, output: 20}}
  - {id: other, send_as: other, price: {input: 0.7, output: 0.7}}
`

func TestSendAsNamesOnlyTheProvidersThatNeedIt(t *testing.T) {
	w := start(t, threeModels)
	w.request.Deny = []string{"llama-b"}
	if got := w.route().SendAs; !maps.Equal(got, map[string]string{"llama-a": "llama-3.3-70b"}) {
		t.Errorf("got %v", got)
	}
}

func TestTheFirstFallbackIsAnotherHostUnlessThatIsFarWorse(t *testing.T) {
	w := start(t, threeModels)
	w.send(100)
	for _, c := range []struct{ deny, want []string }{
		{nil, []string{"llama-b", "other", "llama-dear"}},
		{[]string{"llama-b"}, []string{"other", "llama-dear"}},
	} {
		w.request.Deny = c.deny
		d := w.route()
		for try := 0; d.Provider != "llama-a" && try < 50; try++ {
			d = w.route()
		}
		if !slices.Equal(d.Fallbacks, c.want) {
			t.Errorf("after %s got %v, want %v", d.Provider, d.Fallbacks, c.want)
		}
	}
}
