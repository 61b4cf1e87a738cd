package chart_test

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/chart"
)

var sample = chart.Chart{
	Title: "Regret", X: chart.Axis{Label: "rounds", Log: true}, Y: chart.Axis{Label: "√T"},
	Series: []chart.Series{
		{Name: "a <b> & c", X: []float64{1, 100, 1e4}, Y: []float64{1, 3, 4}, Low: []float64{0, 2, 3}, High: []float64{2, 4, 6}},
		{Name: "models", X: []float64{0, 10, 1000}, Y: []float64{1, 2, 5}, Labels: []string{"hidden", "small", "large"}, Style: chart.Points},
		{Name: "bound", X: []float64{1, 1e4}, Y: []float64{6, 6}, Style: chart.Reference},
	},
}

func save(t *testing.T, name string, charts ...chart.Chart) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := chart.Save(path, charts...); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSVGHoldsNamesAsText(t *testing.T) {
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(save(t, "plot.svg", sample), &svg); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Regret", "a <b> & c", "large", "10000"} {
		if !slices.Contains(svg.Texts, want) {
			t.Errorf("%q is not among %q", want, svg.Texts)
		}
	}
	if slices.Contains(svg.Texts, "hidden") {
		t.Error("a point at zero was labelled on a log axis")
	}
}

func TestChartsStandSideBySide(t *testing.T) {
	one, err := png.DecodeConfig(bytes.NewReader(save(t, "one.png", sample)))
	if err != nil {
		t.Fatal(err)
	}
	two, err := png.DecodeConfig(bytes.NewReader(save(t, "two.PNG", sample, sample)))
	if err != nil || two.Width != 2*one.Width || two.Height != one.Height {
		t.Errorf("one chart is %+v and two are %+v (%v)", one, two, err)
	}
}

func TestDegenerateDataIsStillDrawn(t *testing.T) {
	for _, log := range []bool{false, true} {
		for _, y := range [][]float64{{}, {0}, {0.5}, {3, 3}, {math.NaN(), math.Inf(1)}, {1, 1 + 1e-15}} {
			axis := chart.Axis{Log: log}
			save(t, "plot.svg", chart.Chart{X: axis, Y: axis, Series: []chart.Series{{Name: "s", X: y, Y: y, Low: y, High: y}}})
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	dir := t.TempDir()
	if err := chart.Save(filepath.Join(dir, "plot.gif"), sample); err == nil || !strings.Contains(err.Error(), ".png or .svg") {
		t.Errorf("an unknown format gave %v", err)
	}
	ragged := chart.Chart{Series: []chart.Series{{Name: "ragged", X: []float64{1}}}}
	if err := chart.Save(filepath.Join(dir, "plot.svg"), ragged); err == nil || !strings.Contains(err.Error(), "ragged") {
		t.Errorf("slices of different lengths gave %v", err)
	}
}
