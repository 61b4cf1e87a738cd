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

// turns are the parts of a request that its features come from.
type turns struct {
	question excerpt // the latest user turn
	// background is the earlier user turn that set the subject, or else the first message.
	background excerpt
	followsUp  bool   // background is a user turn
	opening    string // the first user turn
}

func selectTurns(in Input) turns {
	if len(in.Messages) == 0 {
		text := unwrap(in.Prompt)
		return turns{question: newExcerpt(text, questionBytes), opening: text}
	}
	latest := latestUserTurn(in.Messages)
	if latest < 0 {
		latest = len(in.Messages) - 1
	}
	text := unwrap(in.Messages[latest].Content)
	t := turns{question: newExcerpt(text, questionBytes), opening: text}
	if first := slices.IndexFunc(in.Messages[:latest], isUserTurn); first >= 0 {
		t.opening = unwrap(in.Messages[first].Content)
		t.background, t.followsUp = subjectTurn(in.Messages[first:latest]), true
	} else if latest > 0 {
		t.background = newExcerpt(unwrap(in.Messages[0].Content), backgroundBytes)
	}
	return t
}

// subjectTurn looks back over a run of short user turns, such as "go on" and "shorter, please",
// as far as a long one, and returns the one that says most.
func subjectTurn(messages []Message) (subject excerpt) {
	const (
		longBytes = 120
		maxTurns  = 64
	)
	most := 0
	for range maxTurns {
		at := latestUserTurn(messages)
		if at < 0 {
			break
		}
		turn := newExcerpt(unwrap(messages[at].Content), backgroundBytes)
		if turn.length >= longBytes {
			if most < enoughInformation {
				subject = turn
			}
			break
		}
		c := read(turn)
		if information := c.information(); information >= most {
			subject, most = turn, information
		}
		messages = messages[:at]
	}
	return subject
}

func isUserTurn(m Message) bool { return m.Content != "" && m.is("user") }

func latestUserTurn(messages []Message) int {
	for i, m := range slices.Backward(messages) {
		if isUserTurn(m) {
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
