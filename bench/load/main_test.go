package main

import (
	"os"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && (os.Args[1] == "serve" || os.Args[1] == "echo") {
		main()
		return
	}
	os.Exit(m.Run())
}

// A run also fails unless the daemon counts every decision and reward that was sent.
func TestShortRunMeasuresBothSides(t *testing.T) {
	r, err := measure(t.TempDir(), 10*time.Millisecond)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range []figures{r.Echo, r.Route} {
		if !(f.PerSecond > 0 && 0 < f.P50 && f.P50 <= f.P99) {
			t.Errorf("got %+v", r)
		}
	}
}
