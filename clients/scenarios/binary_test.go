package scenarios

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestTheBinaryNeedsNothingFromTheCheckout(t *testing.T) {
	daemon := daemontest.New(t, daemontest.Config)
	program, err := os.ReadFile(daemontest.Binary(t))
	check(t, err)
	daemon.Binary = filepath.Join(daemon.Dir, "routerd")
	check(t, os.WriteFile(daemon.Binary, program, 0o700))
	t.Chdir(daemon.Dir)
	daemon.Start()

	var decision struct {
		ID string `json:"decision_id"`
	}
	check(t, json.Unmarshal([]byte(run(t, ".", daemon.Binary, "route", "--addr", daemon.GRPCAddr, "--json", "Name a prime.")), &decision))
	run(t, ".", daemon.Binary, "feedback", "--addr", daemon.GRPCAddr, decision.ID, "1", "--input-tokens", "9", "--output-tokens", "4")
	if totals := daemon.Status().Pools[0].Totals; totals.Settled != 1 || totals.RewardSum != 1 {
		t.Errorf("after one paid and rewarded request, the totals are %v", totals)
	}

	files := regexp.MustCompile(`(?:src|href)="([\w/.-]+\.\w+)"`).FindAllStringSubmatch(fetch(t, daemon.URL("/")), -1)
	if len(files) == 0 {
		t.Error("the dashboard names no script or style sheet")
	}
	for _, file := range files {
		fetch(t, daemon.URL("/"+file[1]))
	}
}

func fetch(t *testing.T, url string) string {
	t.Helper()
	response, err := http.Get(url)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK || len(body) == 0 {
		t.Fatalf("%s: %s with %d bytes (%v)", url, response.Status, len(body), err)
	}
	return string(body)
}
