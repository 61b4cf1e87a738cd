package embed

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// How much is read, in bytes, however long the prompt.
const (
	questionBytes   = 1536
	backgroundBytes = 512
	wrapperBytes    = 64 << 10 // searched from either end for the rest of an agent's wrapper
	tagBytes        = 48
)

// excerpt is the two ends of a text: a question stands before or after the material it is about.
type excerpt struct {
	head, tail string
	length     int // of the whole text, in bytes
}

func newExcerpt(text string, limit int) excerpt {
	if len(text) <= limit {
		return excerpt{head: text, length: len(text)}
	}
	return excerpt{
		head:   text[:runeStart(text, limit/2)],
		tail:   text[runeStart(text, len(text)-limit/2):],
		length: len(text),
	}
}

func (e excerpt) String() string {
	if e.tail == "" {
		return e.head
	}
	return e.head + "\n" + e.tail
}

func runeStart(text string, at int) int {
	for least := max(0, at-utf8.UTFMax); at > least && !utf8.RuneStart(text[at]); {
		at--
	}
	return at
}

// focus picks what is being asked, which is the latest user turn, and its background: the user
// turn before, or else the opening message. The background gives "yes, go on" a subject.
func focus(in Input) (question, background excerpt) {
	if len(in.Messages) == 0 {
		return newExcerpt(unwrap(in.Prompt), questionBytes), excerpt{}
	}
	latest := latestUserTurn(in.Messages)
	if latest < 0 {
		latest = len(in.Messages) - 1
	}
	question = newExcerpt(unwrap(in.Messages[latest].Content), questionBytes)
	if latest > 0 {
		earlier := max(0, latestUserTurn(in.Messages[:latest]))
		background = newExcerpt(unwrap(in.Messages[earlier].Content), backgroundBytes)
	}
	return question, background
}

func latestUserTurn(messages []Message) int {
	for i, m := range slices.Backward(messages) {
		if strings.EqualFold(m.Role, "user") && m.Content != "" {
			return i
		}
	}
	return -1
}

// unwrap drops the blocks that agents put around a user's words, such as <some_state>…</some_state>.
// A hyphen or underscore in the tag tells them from pasted HTML. The last block standing is kept.
func unwrap(text string) string {
	const maxBlocks = 16
	text = strings.TrimSpace(text)
	for range maxBlocks {
		rest := strings.TrimSpace(dropLeadingBlock(text))
		if len(rest) == len(text) {
			rest = strings.TrimSpace(dropTrailingBlock(text))
		}
		if rest == "" || len(rest) == len(text) {
			break
		}
		text = rest
	}
	return text
}

func dropLeadingBlock(text string) string {
	if !strings.HasPrefix(text, "<") {
		return text
	}
	tag, _, closed := strings.Cut(text[1:min(len(text), tagBytes)], ">")
	if !closed || !isWrapperTag(tag) {
		return text
	}
	closing := "</" + tag + ">"
	end := strings.Index(text[:min(len(text), wrapperBytes)], closing)
	if end < 0 {
		return text
	}
	return text[end+len(closing):]
}

func dropTrailingBlock(text string) string {
	if !strings.HasSuffix(text, ">") {
		return text
	}
	end := text[max(0, len(text)-tagBytes) : len(text)-1]
	at := strings.LastIndex(end, "</")
	if at < 0 || !isWrapperTag(end[at+2:]) {
		return text
	}
	from := max(0, len(text)-wrapperBytes)
	start := strings.LastIndex(text[from:], "<"+end[at+2:]+">")
	if start < 0 {
		return text
	}
	return text[:from+start]
}

func isWrapperTag(tag string) bool {
	return strings.ContainsAny(tag, "-_") && !strings.ContainsAny(tag, " <>/")
}
