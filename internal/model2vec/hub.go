package model2vec

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

const maxDownload = 2 << 30

var hubName = regexp.MustCompile(`^\w[\w.-]*/\w[\w.-]*$`)

// Open finds a model: a folder on this machine, or else OWNER/NAME on Hugging Face.
// Like Hugging Face's own clients, it honours HF_ENDPOINT and HF_TOKEN.
func Open(ctx context.Context, model string, progress io.Writer) (Source, error) {
	if info, err := os.Stat(model); err == nil && info.IsDir() {
		return func(name string) ([]byte, error) { return os.ReadFile(filepath.Join(model, name)) }, nil
	}
	if !hubName.MatchString(model) {
		return nil, fmt.Errorf("%q is neither a folder nor a Hugging Face name such as sentence-transformers/all-MiniLM-L6-v2", model)
	}
	hub := strings.TrimSuffix(cmp.Or(os.Getenv("HF_ENDPOINT"), "https://huggingface.co"), "/")
	return func(name string) ([]byte, error) {
		fmt.Fprintf(progress, "Downloading %s of %s\n", name, model)
		data, err := download(ctx, hub+"/"+model+"/resolve/main/"+name)
		if err != nil {
			return nil, fmt.Errorf("downloading %s of %s: %w", name, model, err)
		}
		return data, nil
	}, nil
}

func download(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	if token := os.Getenv("HF_TOKEN"); token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("HTTP %d %s: check the name; a private model needs HF_TOKEN", response.StatusCode, http.StatusText(response.StatusCode))
	}
	if response.ContentLength > maxDownload {
		return nil, fmt.Errorf("the file has %d MiB, over the limit of %d", response.ContentLength>>20, maxDownload>>20)
	}
	return io.ReadAll(http.MaxBytesReader(nil, response.Body, maxDownload))
}
