package demo

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"
)

const (
	chatPath = "/v1/chat/completions"
	// answerFormat lets the grader read an answer's worth off its text.
	answerFormat = "A simulated answer, worth %f"
)

// modelServer is what the daemon's trials call: the simulated providers, and a grader.
type modelServer struct {
	http.Server
	url  string
	down atomic.Pointer[string] // the provider whose calls fail, or ""
}

func startModelServer() (*modelServer, error) {
	listener, err := net.Listen("tcp", freePort)
	if err != nil {
		return nil, err
	}
	s := &modelServer{url: "http://" + listener.Addr().String()}
	s.down.Store(new(""))
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+chatPath, s.complete)
	mux.HandleFunc("POST /grade", grade)
	s.Handler, s.ReadHeaderTimeout = mux, time.Minute
	go func() { _ = s.Serve(listener) }() // it ends at Close
	return s, nil
}

type chatRequest struct {
	Model    string     `json:"model"`
	Messages [2]message `json:"messages"` // the system prompt and the user's
}

type message struct {
	Role    string `json:"role"`
	Content string `json:"content"`
}

func (q query) requestBody(provider string) string {
	body, _ := json.Marshal(chatRequest{provider, [2]message{{"system", q.kind.system}, {"user", q.prompt}}}) // strings always encode
	return string(body)
}

func (q query) responseBody(provider string) string {
	usage := q.usage()
	return fmt.Sprintf(`{"choices": [{"message": {"role": "assistant", "content": "`+answerFormat+`"}, "finish_reason": "stop"}],
		"usage": {"prompt_tokens": %d, "completion_tokens": %d}}`, q.reward(provider), usage.InputTokens, usage.OutputTokens)
}

func (s *modelServer) complete(w http.ResponseWriter, r *http.Request) {
	var request chatRequest
	err := json.NewDecoder(r.Body).Decode(&request)
	i := slices.IndexFunc(kinds, func(k kind) bool { return k.system == request.Messages[0].Content })
	switch {
	case err != nil || i < 0 || !slices.Contains(Providers, request.Model):
		http.Error(w, "not a request of the demo", http.StatusBadRequest)
	case request.Model == *s.down.Load():
		http.Error(w, "simulated outage", http.StatusServiceUnavailable)
	default:
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, query{&kinds[i], request.Messages[1].Content}.responseBody(request.Model))
	}
}

func grade(w http.ResponseWriter, r *http.Request) {
	var request struct{ Answers []struct{ Text string } }
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	rewards := make([]float64, len(request.Answers))
	for i, answer := range request.Answers {
		_, _ = fmt.Sscanf(answer.Text, answerFormat, &rewards[i]) // any other text is worth 0
	}
	_ = json.NewEncoder(w).Encode(map[string]any{"rewards": rewards})
}
