package cli

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestTheKubernetesExamplesConfigurationIsValid(t *testing.T) {
	manifest, err := os.ReadFile("../../deploy/kubernetes.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var configMap struct{ Data map[string]string }
	if err := yaml.Unmarshal(manifest, &configMap); err != nil {
		t.Fatal(err)
	}
	check := exec.Command(daemontest.Binary(t), "check", "-")
	check.Stdin = strings.NewReader(configMap.Data["routerd.yaml"])
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}
