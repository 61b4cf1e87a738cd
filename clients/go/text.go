package routerd

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// credential matches the names of headers that may hold a secret, but not those that count "tokens".
var credential = regexp.MustCompile(`(?i)auth|cookie|key|secret|token([^s]|$)`)

func withoutCredentials(headers map[string]string) map[string]string {
	kept := make(map[string]string, len(headers))
	for name, value := range headers {
		if !credential.MatchString(name) {
			kept[validText(name)] = validText(value)
		}
	}
	return kept
}

func validText(text string) string {
	if utf8.ValidString(text) { // far quicker than the repair
		return text
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}
