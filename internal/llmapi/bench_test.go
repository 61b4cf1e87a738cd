package llmapi

import (
	"encoding/json"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"
)

// fill repeats an item until the request has about so many bytes.
func fill(size int, before, item, after string) string {
	return before + strings.Repeat(item, max(1, (size-len(before)-len(after))/len(item))) + after
}

const (
	prose = `The café opens at nine, and \"the usual\" costs 3.50 for anyone who asks.\n`
	code  = `\tif err := open(\"a.txt\"); err != nil {\n\t\treturn err\n\t}\n`
	tool  = `{"name":"read","description":"Reads a file.","input_schema":{"type":"object","properties":{"path":{"type":"string"},"lines":{"type":"integer","minimum":1}},"required":["path"]}},`
)

// agentRequest is a coding agent's: a long system prompt, tools, and a loop of calls and results.
func agentRequest(size int) string {
	start := `{"model":"auto","max_tokens":4096,"system":"` + strings.Repeat(prose, 50) + `","tools":[` + strings.Repeat(tool, 40) + `{"name":"stop"}],` +
		`"messages":[{"role":"user","content":"Fix the failing test."}`
	step := `,{"role":"assistant","content":[{"type":"text","text":"` + prose + `"},{"type":"tool_use","id":"t1","name":"read","input":{"path":"a.go"}}]},` +
		`{"role":"user","content":[{"type":"tool_result","tool_use_id":"t1","content":"` + strings.Repeat(code, 40) + `"}]}`
	return fill(size, start, step, `]}`)
}

// BenchmarkReadAndRewrite reports, for requests of 420 KB, the time as a multiple of one json.Valid
// pass, the memory as a multiple of the request's size, and the time for ten times the size.
func BenchmarkReadAndRewrite(b *testing.B) {
	const size, start = 420_000, `{"model":"auto","messages":[{"role":"user","content":`
	for _, shape := range []struct {
		name string
		make func(size int) string
	}{
		{"agent", agentRequest},
		{"one_prompt", func(n int) string { return fill(n, start+`"`, prose, `"}]}`) }},
		{"escaped_chinese", func(n int) string { return fill(n, start+`"`, `\u79cb\u5929`, `"}]}`) }},
		{"russian", func(n int) string {
			return fill(n, start+`"`, "Паром отходит в семь часов. ", `"}]}`)
		}},
		{"escaped_russian", func(n int) string { return fill(n, start+`"`, `\u041f\u0430\u0440\u043e\u043c \u0432 `, `"}]}`) }},
		{"short_turns", func(n int) string {
			return fill(n, start+`"Hi"}`, fmt.Sprintf(`,{"role":"assistant","content":"%s"},{"role":"user","content":"%[1]s"}`, prose), `]}`)
		}},
		{"tools", func(n int) string { return fill(n, start+`"Hi"}],"tools":[`, tool, `{}]}`) }},
		{"image", func(n int) string { return fill(n, start+`[{"type":"image","source":{"data":"`, "QUJD", `"}}]}]}`) }},
	} {
		b.Run(shape.name, func(b *testing.B) {
			body, large := shape.make(size), shape.make(10*size)
			asBytes := []byte(body)
			handle := func(body string) {
				request := parse(b, Messages, body)
				request.Route(nil)
				request.Rewrite("another-model", false)
			}
			// The quickest of each is the one that a busy machine disturbed least. Ten requests
			// stand beside the large one, so that both are disturbed as often.
			quickest := [4]time.Duration{time.Hour, time.Hour, time.Hour, time.Hour}
			for b.Loop() {
				for i, work := range []func(){func() { json.Valid(asBytes) }, func() { handle(body) }, func() { handle(large) }, func() {
					for range 10 {
						handle(body)
					}
				}} {
					began := time.Now()
					work()
					quickest[i] = min(quickest[i], time.Since(began))
				}
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			handle(body)
			runtime.ReadMemStats(&after)
			b.ReportMetric(float64(quickest[1].Nanoseconds()), "ns/op")
			b.ReportMetric(float64(quickest[1])/float64(quickest[0]), "time/valid")
			b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/float64(len(body)), "allocated/size")
			b.ReportMetric(10*float64(quickest[2])/float64(quickest[3]), "tenfold/time")
		})
	}
}
