// Package deploy_test runs a daemon as the Kubernetes example configures it.
package deploy_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

type probe struct {
	HTTPGet struct{ Path string } `yaml:"httpGet"`
}

type container struct {
	Env []struct {
		Name string
		From struct {
			Secret struct{ Key string } `yaml:"secretKeyRef"`
		} `yaml:"valueFrom"`
	}
	Startup  probe `yaml:"startupProbe"`
	Liveness probe `yaml:"livenessProbe"`
}

// manifest has the fields of the ConfigMap and of the StatefulSet.
type manifest struct {
	Data map[string]string
	Spec struct {
		Template struct {
			Spec struct {
				Sidecars []container `yaml:"initContainers"`
			}
		}
	}
}

func readManifest(t *testing.T) (m manifest) {
	text, err := os.ReadFile("../../deploy/kubernetes.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for document := range strings.SplitSeq(string(text), "\n---\n") {
		if err := yaml.Unmarshal([]byte(document), &m); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func TestTheKubernetesExampleAnswersItsProbesAndTakesARewardFromAnotherPod(t *testing.T) {
	m := readManifest(t)
	sidecar := m.Spec.Template.Spec.Sidecars[0]
	d := daemontest.New(t, m.Data["routerd.yaml"]) // its flags keep the listeners on loopback
	for _, variable := range sidecar.Env {
		d.Env = append(d.Env, variable.Name+"=secret-of-"+variable.From.Secret.Key)
	}
	d.Start()
	call := func(method, path, token, body string) (int, string) {
		req, _ := http.NewRequestWithContext(t.Context(), method, d.URL(path), strings.NewReader(body))
		if req.Host = "routerd:7411"; token != "" {
			req.Header.Set("Authorization", "Bearer "+token)
		}
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		answer, _ := io.ReadAll(resp.Body)
		return resp.StatusCode, string(answer)
	}

	for _, path := range []string{sidecar.Startup.HTTPGet.Path, sidecar.Liveness.HTTPGet.Path} {
		if code, _ := call("GET", path, "", ""); path == "" || code != http.StatusOK {
			t.Errorf("the probe of %q got %d", path, code)
		}
	}
	decision, err := d.Client.Route(daemontest.WithToken(t.Context(), "secret-of-gateway"), &pb.RouteRequest{Prompt: "hello"})
	if err != nil {
		t.Fatal(err)
	}
	reward := fmt.Sprintf(`{"events": [{"decision_id": %q, "reward": 1}]}`, decision.DecisionId)
	if code, _ := call("POST", "/v1/feedback", "", reward); code != http.StatusUnauthorized {
		t.Errorf("a reward without a token got %d", code)
	}
	if code, answer := call("POST", "/v1/feedback", "secret-of-reward", reward); !strings.Contains(answer, "APPLIED") {
		t.Errorf("a reward got %d: %s", code, answer)
	}
}
