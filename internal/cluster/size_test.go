package cluster

import "testing"

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"1048576": 1 << 20, "1e9": 1e9, "500MB": 5e8, "2g": 2e9, "1.5 GiB": 3 << 29, "10Gi": 10 << 30,
		"": 0, "GB": 0, "lots": 0, "1ik": 0, "NaN": 0, "1e30": 0, "-1": 0,
	} {
		if got := parseSize(text); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}
