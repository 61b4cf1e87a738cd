package embed

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"

	"gonum.org/v1/gonum/floats"
)

const (
	maxReplyBytes  = 8 << 20
	maxConnections = 64
)

// replyError is a reply that the text may have caused, by being too long for the model, say.
type replyError struct{ error }

// endpoint is a client of an OpenAI-compatible embeddings API.
type endpoint struct {
	url, model, key string
	client          *http.Client
}

func newEndpoint(c Config) (*endpoint, error) {
	base, err := url.Parse(c.URL)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("url: must be an http or https address, such as https://api.openai.com/v1")
	}
	if base.User != nil {
		return nil, errors.New("url: must not hold a password; name the key's variable in api_key_env")
	}
	base.Path = strings.TrimSuffix(strings.TrimSuffix(base.Path, "/"), "/embeddings") + "/embeddings"
	if c.Model == "" {
		return nil, errors.New("model: required, such as text-embedding-3-small")
	}
	key := strings.TrimSpace(os.Getenv(c.APIKeyEnv))
	if c.APIKeyEnv != "" && key == "" {
		// The value is not shown: it may be the key itself, pasted in place of a name.
		return nil, errors.New("api_key_env: the environment variable that it names is empty or not set")
	}
	if strings.ContainsFunc(key, unicode.IsControl) {
		return nil, errors.New("api_key_env: the key has a line break or another control character")
	}
	return &endpoint{url: base.String(), model: c.Model, key: key, client: &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			ForceAttemptHTTP2:   true,
			MaxConnsPerHost:     maxConnections,
			MaxIdleConnsPerHost: maxConnections,
			IdleConnTimeout:     time.Minute,
			TLSHandshakeTimeout: 10 * time.Second,
		},
		// Prompts go to the configured address and nowhere else.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// embed returns a unit vector for each text. Its errors quote nothing from the reply, which may echo a prompt.
func (e *endpoint) embed(ctx context.Context, texts ...string) ([][]float64, error) {
	body, err := json.Marshal(map[string]any{"model": e.model, "input": texts})
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header["Idempotency-Key"] = nil // not sent; lets net/http retry on a connection that the server had closed
	if e.key != "" {
		request.Header.Set("Authorization", "Bearer "+e.key)
	}
	response, err := e.client.Do(request)
	if err != nil {
		return nil, errors.Unwrap(err) // without the URL, whose query may hold a key
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(http.MaxBytesReader(nil, response.Body, maxReplyBytes))
	if err != nil {
		return nil, fmt.Errorf("reading the reply: %w", err)
	}
	switch code := response.StatusCode; code {
	case http.StatusOK:
		vectors, err := parseVectors(reply, len(texts))
		if err != nil {
			return nil, replyError{err}
		}
		return vectors, nil
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity,
		http.StatusInternalServerError: // llama.cpp's answer to a text that is too long
		return nil, replyError{statusError(code)}
	default:
		return nil, statusError(code)
	}
}

func statusError(code int) error {
	return fmt.Errorf("the endpoint answered HTTP %d %s", code, http.StatusText(code))
}

// embedOne returns the vector of a text, or of as much of its two ends as the model takes.
func (e *endpoint) embedOne(ctx context.Context, text string) ([]float64, error) {
	const shortBytes = 256 // no model's limit is lower, even at a token a byte
	vectors, err := e.embed(ctx, text)
	for errors.As(err, new(replyError)) && len(text) > shortBytes {
		text = newExcerpt(text, len(text)/2).String()
		vectors, err = e.embed(ctx, text)
	}
	if errors.As(err, new(replyError)) {
		// The fault is the text's if the endpoint takes another, and then fails on this one again.
		if _, err := e.embed(ctx, landmarks[0]); err != nil {
			return nil, err
		}
		if vectors, err = e.embed(ctx, text); errors.As(err, new(replyError)) {
			return nil, fmt.Errorf("%w: %w", ErrRefused, err)
		}
	}
	if err != nil {
		return nil, err
	}
	return vectors[0], nil
}

func parseVectors(reply []byte, count int) ([][]float64, error) {
	var parsed struct {
		Data []struct {
			Index     *int     `json:"index"`
			Embedding []number `json:"embedding"`
		} `json:"data"`
	}
	if json.Unmarshal(reply, &parsed) != nil {
		return nil, errors.New("the reply is not JSON with lists of finite numbers")
	}
	if len(parsed.Data) != count {
		return nil, fmt.Errorf("the reply has %d vectors for %d texts", len(parsed.Data), count)
	}
	vectors := make([][]float64, count)
	for at, item := range parsed.Data {
		if item.Index != nil {
			at = *item.Index
		}
		if at < 0 || at >= count || vectors[at] != nil {
			return nil, fmt.Errorf("the reply's index %d is repeated or out of range", at)
		}
		v := make([]float64, len(item.Embedding))
		for i, value := range item.Embedding {
			v[i] = float64(value)
		}
		length := math.Sqrt(floats.Dot(v, v))
		if length == 0 || math.IsInf(length, 0) {
			return nil, fmt.Errorf("the reply has a vector of length %v", length)
		}
		floats.Scale(1/length, v)
		vectors[at] = v
	}
	return vectors, nil
}

// number refuses null, which is how many servers write NaN, and which a float64 would read as 0.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	value, err := strconv.ParseFloat(string(text), 64)
	*n = number(value)
	return err
}
