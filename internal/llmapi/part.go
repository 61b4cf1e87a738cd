package llmapi

import (
	"strings"

	"github.com/routerd/routerd/internal/jsonscan"
)

// framingTokens surround each message and each tool.
const framingTokens = 4

// part is a message, an item or a block of content. The formats name their parts differently but
// share most member names, so one reader serves them all. It counts every member that it does not
// know to be something other than text.
type part struct {
	kind, role string
	words      []jsonscan.Text // its own text, and that of the text parts in its content
	thought    bool            // its words are reasoning
	toolUse    bool            // it is or holds a tool's call or result
	encrypted  int             // bytes
	attachment attachment
}

// addWords keeps the first texts and the last, so that memory does not grow with their number.
func (p *part) addWords(texts ...jsonscan.Text) {
	const maxTexts = 256
	for _, text := range texts {
		p.words = append(p.words[:min(len(p.words), maxTexts-1)], text)
	}
}

// readInstructions reads a system prompt that stands outside the history.
func (p *prompt) readInstructions() {
	var message part
	p.readContent(&message)
	if len(message.words) > 0 {
		p.size.AddTokens(framingTokens, framingTokens)
		p.turns.addSystem(turn{"system", message.words})
	}
}

// readHistory reads a list of messages and other items, or a single one.
func (p *prompt) readHistory() {
	if p.json.Peek() != '[' {
		p.readItem()
		return
	}
	for range p.json.Items {
		p.readItem()
	}
}

func (p *prompt) readItem() {
	var item part
	if p.json.Peek() == '{' {
		p.readPart(&item)
	} else {
		p.readContent(&item)
	}
	p.size.AddTokens(framingTokens, framingTokens)
	switch {
	case item.role == "tool" || item.role == "function":
		item.role, item.toolUse = "tool", true
	case item.role == "model":
		item.role = "assistant"
	case item.role == "" && !item.toolUse && (item.kind == "" || item.kind == "message"):
		item.role = "user"
	}
	// The user may speak in the middle of a tool loop. Only the model's answer ends it.
	p.openToolCall = item.toolUse || p.openToolCall && item.role != "assistant"
	p.turns.add(&item)
}

// readContent reads a string, a part or a list of parts into the part that holds them.
func (p *prompt) readContent(holder *part) {
	switch p.json.Peek() {
	case '"':
		p.readWords(holder)
	case '[':
		for range p.json.Items {
			p.readContent(holder)
		}
	case '{':
		var inner part
		p.readPart(&inner)
		holder.toolUse = holder.toolUse || inner.toolUse
		switch inner.kind {
		case "", "text", "input_text", "output_text":
			if !inner.thought {
				holder.addWords(inner.words...)
			}
		}
	default:
		p.json.Raw()
	}
}

func (p *prompt) readWords(into *part) {
	if text := p.json.Text(); text != "" {
		p.size.AddJSON(text)
		into.addWords(text)
	}
}

func (p *prompt) readPart(into *part) {
	hasID, members := false, 0
	for key := range p.json.Members {
		if p.json.Peek() != 'n' { // null
			hasID, members = hasID || key == "id", members+1
			p.readPartMember(into, key)
		}
	}
	kind := into.kind
	into.toolUse = into.toolUse || isToolPart(kind)
	p.pinIf(hasID && (members == 1 || kind == "item_reference" || kind == "reasoning")) // the provider stores what it names

	// Encrypted text is unpacked for the model, though reasoning only sometimes is.
	const encryptedBytesPerToken = 5 // base64 of four
	if kind == "redacted_thinking" || kind == "reasoning.encrypted" {
		into.encrypted, into.attachment = len(into.attachment.data), attachment{}
	}
	if n := into.encrypted / encryptedBytesPerToken; strings.Contains(kind, "reasoning") || kind == "redacted_thinking" {
		p.size.AddTokens(0, n)
	} else {
		p.size.AddTokens(n, n)
	}
	p.pinIf(into.encrypted > 0)
	p.countAttachment(kind, into.attachment)
}

func (p *prompt) readPartMember(into *part, key string) {
	switch s := p.json; key {
	case "type":
		into.kind = s.Text().String()
	case "role":
		into.role = s.Text().String()
	case "text", "content", "parts":
		p.readContent(into)
	case "thought":
		into.thought = s.Raw() == "true"
	case "id", "call_id", "tool_call_id", "tool_use_id", "status", "annotations", "logprobs":
	case "cache_control", "prompt_cache_breakpoint":
		p.readCacheControl()

	case "signature", "thoughtSignature", "thought_signature", "thought_signatures", "fingerprint":
		p.pinIf(len(s.Raw()) > len(`""`))
	case "encrypted_content", "encrypted_stdout":
		into.encrypted += len(s.Text())
	case "audio": // in Chat, the id of an answer that the provider holds
		p.readAside()
		p.useIf(true, usesAudio)

	case "tools":
		p.readTools()
	case "tool_calls", "function_call", "functionCall", "functionResponse", "function_response":
		start := s.Offset()
		p.readAside()
		into.toolUse = into.toolUse || strings.Contains(s.Since(start), "{")
	case "output", "summary", "thinking_blocks", "reasoning_details", "extra_content", "google", "provider_specific_fields", "frames":
		p.readAside()

	default:
		if !p.readAttachmentMember(&into.attachment, key) {
			p.countValue(s) // arguments, and whatever is new
		}
	}
}

// readAside reads content that is not the speaker's own words.
func (p *prompt) readAside() {
	var aside part
	p.readContent(&aside)
}

// isToolPart goes by the endings of type names, such as shell_call and mcp_tool_result, because
// every release of the APIs brings more.
func isToolPart(kind string) bool {
	for _, ending := range [...]string{"_call", "_call_output", "tool_use", "tool_result", "_search_output", "program_output", "_approval_request", "_approval_response"} {
		if strings.HasSuffix(kind, ending) {
			return true
		}
	}
	return false
}
