// Package jsonscan checks and reads a JSON document in one pass, without copying it.
// It accepts what encoding/json accepts, up to a smaller depth, and is several times faster.
package jsonscan

import "strings"

// maxDepth bounds the stack of a reader that recurses.
const maxDepth = 1000

// Scanner stands before a value. Each method that reads takes one whole value, of whatever type.
// After a fault in the document all of them return at once, and Done reports false.
type Scanner struct {
	json  string
	at    int
	depth int
	bad   bool
}

// New returns a scanner at the start of a document.
func New(json string) *Scanner { return &Scanner{json: json} }

// Done reports whether the document was valid and has been read to its end.
func (s *Scanner) Done() bool {
	s.Peek()
	return !s.bad && s.at == len(s.json)
}

// Peek returns the first byte of the next value, or 0 if there is none.
func (s *Scanner) Peek() byte {
	for ; s.at < len(s.json); s.at++ {
		if c := s.json[s.at]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// Offset is where the next value starts, or where the one that was just read ends.
func (s *Scanner) Offset() int { return s.at }

// Since returns the document from an earlier offset up to here.
func (s *Scanner) Since(offset int) string { return s.json[offset:s.at] }

// Members ranges over an object's keys, and skips each value that the loop does not read.
// The loop must not break.
func (s *Scanner) Members(yield func(key string) bool) {
	for more := s.open('{', '}'); more; more = s.next('}') {
		if s.Peek() != '"' {
			s.fail()
			return
		}
		key := s.key()
		if !s.take(':') {
			s.fail()
			return
		}
		s.Peek()
		start := s.at
		if yield(key); s.at == start {
			s.Raw()
		}
	}
}

// key reads a string that the scanner stands before. Hardly any key has an escape.
func (s *Scanner) key() string {
	rest := s.json[s.at+1:]
	if length := plainLength(rest); length < len(rest) && rest[length] == '"' {
		s.at += length + len(`""`)
		return rest[:length]
	}
	return s.Text().String()
}

// Items ranges over an array, as Members does over an object.
func (s *Scanner) Items(yield func() bool) {
	for more := s.open('[', ']'); more; more = s.next(']') {
		s.Peek()
		start := s.at
		if yield(); s.at == start {
			s.Raw()
		}
	}
}

// Text reads a string. Any other value gives the empty text.
func (s *Scanner) Text() Text {
	if s.Peek() != '"' {
		s.Raw()
		return ""
	}
	rest := s.json[s.at+1:]
	length := textLength(rest)
	if length < 0 {
		s.fail()
		return ""
	}
	s.at += length + len(`""`)
	return Text(rest[:length])
}

// Raw reads any value, and returns it as it is written.
func (s *Scanner) Raw() string {
	first := s.Peek()
	start := s.at
	switch first {
	case '"':
		s.Text()
	case '{':
		s.Members(func(string) bool { return true })
	case '[':
		s.Items(func() bool { return true })
	case 't':
		s.literal("true")
	case 'f':
		s.literal("false")
	case 'n':
		s.literal("null")
	default:
		s.number()
	}
	if s.bad {
		return ""
	}
	return s.Since(start)
}

// open enters an object or array, and reports whether anything is in it.
func (s *Scanner) open(opening, closing byte) bool {
	switch {
	case !s.take(opening):
		s.Raw()
	case s.depth == maxDepth:
		s.fail()
	case !s.take(closing):
		s.depth++
		return true
	}
	return false
}

func (s *Scanner) next(closing byte) bool {
	if s.take(',') {
		return true
	}
	if s.depth--; !s.take(closing) {
		s.fail()
	}
	return false
}

func (s *Scanner) take(c byte) bool {
	if s.Peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *Scanner) literal(word string) {
	if !strings.HasPrefix(s.json[s.at:], word) {
		s.fail()
		return
	}
	s.at += len(word)
}

func (s *Scanner) number() {
	s.accept("-")
	if !s.accept("0") {
		s.digits()
	}
	if s.accept(".") {
		s.digits()
	}
	if s.accept("eE") {
		s.accept("+-")
		s.digits()
	}
}

// accept takes the next byte if it is one of the one or two given.
func (s *Scanner) accept(oneOf string) bool {
	if s.at == len(s.json) || s.json[s.at] != oneOf[0] && s.json[s.at] != oneOf[len(oneOf)-1] {
		return false
	}
	s.at++
	return true
}

func (s *Scanner) digits() {
	start := s.at
	for s.at < len(s.json) && s.json[s.at]-'0' <= 9 {
		s.at++
	}
	if s.at == start {
		s.fail()
	}
}

func (s *Scanner) fail() { s.at, s.bad = len(s.json), true }
