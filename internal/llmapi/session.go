package llmapi

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/routerd/routerd/internal/jsonscan"
)

// SessionHeader names a conversation to routerd. It is the only source that is passed on as it is.
const SessionHeader = "x-routerd-session-id"

// sessionHeaders are those that clients send of their own accord. A thread is part of a session,
// so it comes first.
var sessionHeaders = []string{
	"Thread-Id", "Thread_id", "X-Conversation-Id", "Conversation_id",
	"X-Claude-Code-Session-Id", "X-Session-Id", "Session-Id", "Session_id", "X-Litellm-Session-Id", "X-Session-Affinity",
}

// subagentHeader tells apart the conversations within one Claude Code session.
const subagentHeader = "X-Claude-Code-Agent-Id"

// session returns the id of the request's conversation, and whether it is inferred from the opening.
func (r *Request) session(header http.Header, opening uint64) (id string, inferred bool) {
	if own := header.Get(SessionHeader); own != "" {
		return strings.ToValidUTF8(own, "\uFFFD"), false
	}
	var named string
	for _, name := range sessionHeaders {
		named = cmp.Or(named, header.Get(name))
	}
	hash := xxhash.New()
	switch named = cmp.Or(named, r.settings.conversation, r.settings.session, r.settings.cacheKey); {
	case named != "":
		hashField(hash, named)
		hashField(hash, header.Get(subagentHeader))
	case opening == 0:
		return "", false
	default:
		hash.ResetWithSeed(opening)
		hashTurns(hash, r.prompt.turns.system)
	}
	return strconv.FormatUint(hash.Sum64(), 16), named == ""
}

// opening returns a hash of the user and their words before the first answer. It is 0 if a provider
// holds those, or if there are none and nothing suggests a conversation.
func (r *Request) opening() uint64 {
	t := &r.prompt.turns
	if r.Continues() || len(t.opening) == 0 && !t.answered && len(r.prompt.toolNames) == 0 {
		return 0
	}
	hash := xxhash.New()
	hashField(hash, r.settings.user)
	hashTurns(hash, t.opening)
	return hash.Sum64()
}

// A hash's writes never fail.
func hashField(hash *xxhash.Digest, field string) {
	_, _ = hash.WriteString(field)
	_, _ = hash.WriteString("\x00")
}

// hashTurns reads the words alone. Clients move their cache marks, and change a string into a list
// of parts, from one turn to the next.
func hashTurns(hash *xxhash.Digest, turns []turn) {
	var room [2048]byte
	for _, t := range turns {
		for _, rest := range t.words {
			for rest != "" {
				var piece jsonscan.Text
				piece, rest = rest.Cut(len(room))
				_, _ = hash.Write(piece.AppendTo(room[:0]))
			}
		}
		hashField(hash, "")
	}
}
