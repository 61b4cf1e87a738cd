package textfile

import "regexp"

var fenced = regexp.MustCompile("(?s)\\A(\\s*)```[a-zA-Z0-9]*(.*[\r\n])```\\s*\\z")

// Unfence takes away a Markdown code fence around the whole of text. Lines keep their numbers.
func Unfence(text []byte) []byte {
	if parts := fenced.FindSubmatch(text); parts != nil {
		return append(append([]byte(nil), parts[1]...), parts[2]...)
	}
	return text
}
