package cluster_test

import (
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/cluster"
)

func TestValidateNamesTheKey(t *testing.T) {
	for text, key := range map[string]string{
		`{nats: "nats://u:sesame@a:4222, b:4222, tls://c"}`: "",
		`{replica: a}`:                     "nats:",
		`{nats: "http://u:sesame@a"}`:      "nats:",
		`{nats: "nats://u:sesame@a:port"}`: "nats:",
		`{nats: "a,"}`:                     "nats:",
		`{nats: a, replica: "x\ny"}`:       "replica:",
		`{nats: a, name: my.log}`:          "name:",
		`{nats: a, copies: 0}`:             "copies:",
		`{nats: a, snapshot_interval: 0s}`: "snapshot_interval:",
		`{nats: a, max_bytes: 1.5 GiB}`:    "",
		`{nats: a, max_bytes: 100}`:        "max_bytes:",
		`{nats: a, max_bytes: -1Gi}`:       "max_bytes:",
		`{nats: a, user: u}`:               "user:",
		`{nats: a, tls: {key_file: k}}`:    "tls.cert_file:",
	} {
		var config cluster.Config
		if err := yaml.Unmarshal([]byte(text), &config); err != nil {
			t.Fatal(err)
		}
		err := config.Validate()
		if (err == nil) != (key == "") || err != nil && (!strings.HasPrefix(err.Error(), key) || strings.Contains(err.Error(), "sesame")) {
			t.Errorf("%s: got %v, want a fault in %q", text, err, key)
		}
	}
}
