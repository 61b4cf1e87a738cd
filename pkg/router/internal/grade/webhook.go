package grade

import (
	"encoding/json"
	"errors"

	"github.com/routerd/routerd/internal/llmapi/transcript"
)

// WebhookRequest returns the body that asks the operator's own grader for the answers' grades.
func WebhookRequest(request *transcript.Request, answers []transcript.Answer) []byte {
	type entry struct {
		Text     string          `json:"text"`
		Response json.RawMessage `json:"response"`
	}
	entries := make([]entry, len(answers))
	for i, answer := range answers {
		entries[i] = entry{answer.Text, answer.Anonymous(request.API)}
	}
	return transcript.Encode(map[string]any{"request": request.Anonymous(), "answers": entries})
}

// WebhookRewards reads the webhook's reply on n answers. A nil reward is an answer that it did not grade.
func WebhookRewards(body []byte, n int) ([]*float64, error) {
	var reply struct {
		Rewards []*float64 `json:"rewards"`
	}
	if json.Unmarshal(body, &reply) != nil {
		return nil, errors.New(`its reply is not like {"rewards": [0.9, null]}`)
	}
	return scale(reply.Rewards, n, 1)
}
