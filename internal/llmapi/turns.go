package llmapi

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/routerd/routerd/internal/jsonscan"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Only as much of a conversation is kept as an embedder reads, however long it is.
const (
	maxSystemTurns  = 3
	maxRecentTurns  = 4
	maxAnswers      = 64
	maxOpeningTurns = 16

	// Bytes from each end of a turn. Agents wrap their user's words in long blocks of state.
	latestTurnBytes = 48 << 10
	firstTurnBytes  = 16 << 10
	otherTurnBytes  = 3 << 10
)

type turn struct {
	role  string
	words []jsonscan.Text
}

// turns is the outline of a conversation.
type turns struct {
	system   []turn
	user     []turn // the first, and the most recent
	opening  []turn // the user's, before any answer
	answers  int    // the assistant's messages
	answered bool   // by anything, a tool call included
	toolLast bool
}

func (t *turns) addSystem(message turn) {
	if len(t.system) < maxSystemTurns {
		t.system = append(t.system, message)
	}
}

func (t *turns) add(item *part) {
	t.toolLast = item.toolUse && item.role != "assistant"
	t.answered = t.answered || item.toolUse || item.role == "assistant" || item.kind == "reasoning"
	switch message := (turn{item.role, item.words}); {
	case item.role == "assistant":
		t.answers++
	case len(item.words) == 0:
	case item.role == "user":
		t.toolLast = false
		if len(t.user) > maxRecentTurns {
			t.user = slices.Delete(t.user, 1, 2)
		}
		if t.user = append(t.user, message); !t.answered && len(t.opening) < maxOpeningTurns {
			t.opening = append(t.opening, message)
		}
	case (item.role == "system" || item.role == "developer") && !t.answered:
		t.addSystem(message)
	}
}

// messages returns copies of the turns that were kept. Answers and tools' results have no content.
func (t *turns) messages() []*routerdv1.Message {
	answers := min(t.answers, maxAnswers)
	messages := make([]*routerdv1.Message, 0, len(t.system)+len(t.user)+answers+1)
	for _, message := range t.system {
		messages = append(messages, message.excerpt(otherTurnBytes))
	}
	for i, message := range t.user {
		switch i {
		case len(t.user) - 1:
			messages = append(messages, message.excerpt(latestTurnBytes))
		case 0:
			messages = append(messages, message.excerpt(firstTurnBytes))
		default:
			messages = append(messages, message.excerpt(otherTurnBytes))
		}
	}
	afterFirst := len(t.system) + min(len(t.user), 1)
	messages = slices.Insert(messages, afterFirst, slices.Repeat([]*routerdv1.Message{{Role: "assistant"}}, answers)...)
	if t.toolLast {
		messages = append(messages, &routerdv1.Message{Role: "tool"})
	}
	return messages
}

// excerpt joins the turn's words, and leaves out all but about so many bytes at each end.
func (t turn) excerpt(eachEnd int) *routerdv1.Message {
	total := 0
	for _, text := range t.words {
		total += len(text) + len("\n")
	}
	gapStart, gapEnd := eachEnd, max(eachEnd, total-eachEnd)
	b := make([]byte, 0, total-(gapEnd-gapStart)+16) // a cut may move back a few bytes
	at := 0
	for _, text := range t.words {
		head, tail := text, jsonscan.Text("")
		if gapStart < gapEnd {
			head, _ = text.Cut(max(0, gapStart-at))
			_, tail = text.Cut(max(0, gapEnd-at))
		}
		for _, kept := range [...]jsonscan.Text{head, tail} {
			if kept != "" && len(b) > 0 {
				b = append(b, '\n')
			}
			b = kept.AppendTo(b)
		}
		at += len(text) + len("\n")
	}
	content := unsafe.String(unsafe.SliceData(b), len(b)) // nothing else holds b
	return &routerdv1.Message{Role: strings.Clone(t.role), Content: content}
}
