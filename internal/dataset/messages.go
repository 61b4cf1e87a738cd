package dataset

import (
	"strings"

	"github.com/routerd/routerd/internal/records"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Message reads a role and its content, which is text or a list of OpenAI's or Anthropic's parts.
// Of those, only the text is kept.
func Message(record *records.Record) *routerdv1.Message {
	message := &routerdv1.Message{Role: record.Text("role")}
	if !record.IsArray("content") {
		message.Content = record.Text("content")
		return message
	}
	var texts []string
	for _, part := range record.Objects("content") {
		if part.Has("text") {
			texts = append(texts, part.Text("text"))
		}
	}
	message.Content = strings.Join(texts, "\n")
	return message
}
