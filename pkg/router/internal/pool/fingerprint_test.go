package pool

import (
	"fmt"
	"reflect"
	"testing"

	"go.yaml.in/yaml/v3"
)

func TestTheFingerprintAndTheDescriptionChangeTogether(t *testing.T) {
	read := func(bidding, setting string) (uint64, map[string]string) {
		var config Config
		text := fmt.Sprintf("providers: [{id: a, price: {input: 1, output: 2}, bidding: {%s}}]\n%s", bidding, setting)
		if err := yaml.Unmarshal([]byte(text), &config); err != nil {
			t.Fatal(err)
		}
		settings, err := NewSettings(map[string]Config{Default: config}, Retention{}, Environment{Clustered: true})
		if err != nil {
			t.Fatal(err)
		}
		return settings.Pools[Default].List.Fingerprint, settings.Describe()
	}
	fingerprint, description := read("floor: 0.2", "")
	for _, c := range []struct {
		bidding, setting string
		differs          bool
	}{
		{"floor: 0.20, prior: uniform", "policy: monotone", false},
		{"floor: 0.2, prior: none", "", true},
		{"floor: 0.2, bid: 0.5", "", true},
		{"floor: 0.3", "", true},
		{"floor: 0.2", "value_usd: 0.5", true},
		{"floor: 0.2", "policy: linucb", true},
	} {
		other, otherDescription := read(c.bidding, c.setting)
		if (other != fingerprint) != c.differs || reflect.DeepEqual(otherDescription, description) == c.differs {
			t.Errorf("%+v: got %x and %v, beside %x and %v", c, other, otherDescription, fingerprint, description)
		}
	}
}
