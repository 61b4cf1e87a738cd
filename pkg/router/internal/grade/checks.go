package grade

import (
	"cmp"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/llmapi/transcript"
)

// Fault is the check that an answer failed.
type Fault string

// Valid is no fault.
const (
	Valid        Fault = ""
	Empty        Fault = "empty"
	UnknownTool  Fault = "unknown_tool"
	BadArguments Fault = "bad_arguments"
	BadOutput    Fault = "bad_output"
)

// Check finds what makes an answer unusable, whatever it says. A valid answer may still be wrong.
func Check(request *transcript.Request, answer transcript.Answer) Fault {
	if len(answer.ToolCalls) > 0 {
		return checkCalls(request.Tools(), answer.ToolCalls)
	}
	if strings.TrimSpace(answer.Text) == "" {
		return Empty
	}
	if source := request.OutputSchema(); source != "" && !compile(source).accepts(answer.Text) {
		return BadOutput
	}
	return Valid
}

func checkCalls(tools []transcript.Tool, calls []transcript.ToolCall) Fault {
	schemas := map[string]*schema{}
	for _, call := range calls {
		i := slices.IndexFunc(tools, func(tool transcript.Tool) bool {
			return tool.Name == call.Name || call.FreeText && call.Name == "computer" && strings.HasPrefix(tool.Name, "computer")
		})
		if i < 0 {
			return UnknownTool
		}
		if call.FreeText {
			continue
		}
		if schemas[call.Name] == nil {
			schemas[call.Name] = compile(cmp.Or(tools[i].Schema, `{"type":"object"}`))
		}
		// Many servers write nothing for a call without arguments, and the SDKs accept it.
		if !schemas[call.Name].accepts(cmp.Or(strings.TrimSpace(call.Arguments), "{}")) {
			return BadArguments
		}
	}
	return Valid
}
