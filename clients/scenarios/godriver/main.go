// Godriver lets the scenarios call the Go client: a JSON command in, a JSON result out, a line each.
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"log"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	routerd "github.com/routerd/routerd/clients/go"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

type result = map[string]any

// arguments holds those of every command that are not fields of a message.
type arguments struct {
	Address, Fallback, Token string

	TimeoutMS int64  `json:"timeout_ms"`
	QueueSize int    `json:"queue_size"`
	TraceID   string `json:"trace_id"`
	Outcome   string // a short name, where the event has a long one
	TLS       map[string]string
}

type driver struct {
	client *routerd.Client
	mu     sync.Mutex
	heard  map[string]bool
}

func main() {
	d := driver{heard: map[string]bool{}}
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var command struct {
			Do   string
			With json.RawMessage
		}
		err := in.Decode(&command)
		if errors.Is(err, io.EOF) {
			return
		}
		check(err)
		check(out.Encode(d.do(command.Do, command.With)))
	}
}

func (d *driver) do(command string, with json.RawMessage) result {
	var a arguments
	check(json.Unmarshal(with, &a))
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(a.TimeoutMS)*time.Millisecond)
	defer cancel()
	switch command {
	case "open":
		var err error
		d.client, err = routerd.New(routerd.Options{
			Address: a.Address, Fallback: a.Fallback, Token: a.Token, TLS: loadTLS(a.TLS),
			Timeout: time.Duration(a.TimeoutMS) * time.Millisecond, QueueSize: a.QueueSize, OnError: d.hear,
		})
		check(err)
		return result{}
	case "route":
		return d.route(a, decode(with, &routerdv1.RouteRequest{}))
	case "feedback":
		event := decode(with, &routerdv1.FeedbackEvent{})
		event.DecisionId = spoil(event.DecisionId)
		event.Outcome = routerdv1.Outcome(routerdv1.Outcome_value["OUTCOME_"+strings.ToUpper(a.Outcome)])
		return result{"ok": d.client.Feedback(event)}
	case "answer":
		answer := decode(with, &routerdv1.SubmitAnswerRequest{})
		answer.Response = spoil(answer.Response)
		return result{"ok": d.client.SubmitAnswer(answer)}
	case "flush":
		return result{"ok": d.client.Flush(ctx) == nil}
	case "close":
		return result{"ok": d.client.Close(ctx) == nil}
	default:
		s := d.client.Stats()
		d.mu.Lock()
		defer d.mu.Unlock()
		return result{
			"pending": s.Pending, "applied": s.Applied, "duplicate": s.Duplicate, "rejected": s.Rejected, "dropped": s.Dropped,
			"heard": append([]string{}, slices.Sorted(maps.Keys(d.heard))...),
		}
	}
}

func (d *driver) route(a arguments, request *routerdv1.RouteRequest) result {
	traceID, _ := trace.TraceIDFromHex(a.TraceID) // without one the span is invalid, and is not sent
	ctx := trace.ContextWithSpanContext(context.Background(), trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: traceID, SpanID: trace.SpanID{1}, TraceFlags: trace.FlagsSampled,
	}))
	request.Prompt, request.Body = spoil(request.Prompt), spoil(request.Body)
	for _, message := range request.Messages {
		message.Content = spoil(message.Content)
	}
	var decision routerd.Decision
	var err error
	if a.Fallback == "" {
		decision, err = d.client.Route(ctx, request)
	} else {
		decision, err = d.client.RouteOr(ctx, request, a.Fallback)
	}
	if err != nil {
		return result{"error": codeName(err)}
	}
	return result{
		"decision_id": decision.DecisionId, "provider": decision.Provider, "fallbacks": len(decision.Fallbacks),
		"candidates": len(decision.Candidates), "input_price": decision.Price.GetInput(), "fallback_cause": codeName(decision.Err),
		"model": decision.ModelFor(decision.Provider), "wants_answer": decision.WantsAnswer, "pinned": decision.Pinned,
	}
}

func decode[M proto.Message](with json.RawMessage, message M) M {
	check(protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(with, message))
	return message
}

func (d *driver) hear(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if lost, ok := errors.AsType[*routerd.FeedbackError](err); ok {
		d.heard[lost.Status] = true
	} else {
		d.heard[codeName(err)] = true
	}
}

func loadTLS(files map[string]string) *tls.Config {
	if files == nil {
		return nil
	}
	config := &tls.Config{}
	if files["ca_file"] != "" {
		pem, err := os.ReadFile(files["ca_file"])
		check(err)
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM(pem)
	}
	if files["cert_file"] != "" {
		certificate, err := tls.LoadX509KeyPair(files["cert_file"], files["key_file"])
		check(err)
		config.Certificates = []tls.Certificate{certificate}
	}
	return config
}

func codeName(err error) string {
	if err == nil {
		return ""
	}
	return code.Code(status.Code(err)).String()
}

func spoil(text string) string { return strings.ReplaceAll(text, "<bad>", "\xff") }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
