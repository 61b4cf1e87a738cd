package main

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed litellm_router.py
var litellmProgram string

//go:embed requirements-litellm.txt
var litellmVersions string

// litellm plays scripts through LiteLLM's Router. That is slow, so results are kept in a folder:
// empty it after changing litellm_router.py.
type litellm struct{ python, cache string }

func (l litellm) play(strategy string, s script) ([]result, error) {
	job, err := json.Marshal(map[string]any{"strategy": strategy, "script": s})
	if err != nil {
		return nil, err
	}
	kept := filepath.Join(l.cache, fmt.Sprintf("%x.json", sha256.Sum256(append([]byte(litellmVersions), job...))))
	output, err := os.ReadFile(kept)
	if err != nil {
		command := exec.Command(l.python, "-c", litellmProgram)
		command.Stdin, command.Stderr = bytes.NewReader(job), os.Stderr
		if output, err = command.Output(); err != nil {
			return nil, fmt.Errorf("running LiteLLM with %s: %w", l.python, err)
		}
		if err = os.MkdirAll(l.cache, 0o750); err == nil {
			err = os.WriteFile(kept, output, 0o600)
		}
	}
	if err != nil {
		return nil, err
	}
	var results []result
	return results, json.Unmarshal(output, &results)
}
