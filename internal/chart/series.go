package chart

import (
	"errors"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// pen is a series' colour and marker.
type pen struct {
	color  color.NRGBA
	marker draw.GlyphDrawer
	dashes []vg.Length
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []pen{
	{color: color.NRGBA{0x00, 0x72, 0xb2, 0xff}, marker: draw.CircleGlyph{}},
	{color: color.NRGBA{0xe6, 0x9f, 0x00, 0xff}, marker: draw.BoxGlyph{}},
	{color: color.NRGBA{0x00, 0x9e, 0x73, 0xff}, marker: draw.PyramidGlyph{}},
	{color: color.NRGBA{0xd5, 0x5e, 0x00, 0xff}, marker: draw.CircleGlyph{}},
	{color: color.NRGBA{0xcc, 0x79, 0xa7, 0xff}, marker: draw.BoxGlyph{}},
	{color: color.NRGBA{0x56, 0xb4, 0xe9, 0xff}, marker: draw.PyramidGlyph{}},
	{color: color.NRGBA{0x00, 0x00, 0x00, 0xff}, marker: draw.CircleGlyph{}},
}

var referencePen = pen{color: color.NRGBA{0x66, 0x66, 0x66, 0xff}, dashes: []vg.Length{4, 3}}

// layers is what one series adds to a plot. Every series' band goes under every series' marks.
type layers struct {
	band, marks []plot.Plotter
	icons       []plot.Thumbnailer
}

func (c Chart) layers(s Series, p pen) (layers, error) {
	var l layers
	n := len(s.X)
	if len(s.Y) != n || len(s.Low) != len(s.High) || len(s.Low) != 0 && len(s.Low) != n || len(s.Labels) != 0 && len(s.Labels) != n {
		return l, errors.New("its slices differ in length")
	}
	points, kept := c.visible(s.X, s.Y)
	if len(points) == 0 {
		return l, nil
	}
	if band := c.band(s, p); band != nil {
		l.band = append(l.band, band)
	}
	if s.Style != Points {
		line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: p.color, Width: 1.5, Dashes: p.dashes}}
		l.marks, l.icons = append(l.marks, line), append(l.icons, line)
	}
	if s.Style == Points || s.Style == LinePoints {
		markers := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: p.color, Radius: 3, Shape: p.marker}}
		l.marks, l.icons = append(l.marks, markers), append(l.icons, markers)
	}
	if len(s.Labels) > 0 {
		labels := &plotter.Labels{XYs: points, Offset: vg.Point{X: 4, Y: 3}}
		for _, i := range kept {
			labels.Labels, labels.TextStyle = append(labels.Labels, s.Labels[i]), append(labels.TextStyle, textStyle(8))
		}
		l.marks = append(l.marks, labels)
	}
	return l, nil
}

// band is the shape between Low and High, over the points where both can be shown; nil if there are none.
func (c Chart) band(s Series, p pen) plot.Plotter {
	var low, high plotter.XYs
	for i := range s.Low {
		if c.X.shows(s.X[i]) && c.Y.shows(s.Low[i]) && c.Y.shows(s.High[i]) {
			low, high = append(low, plotter.XY{X: s.X[i], Y: s.Low[i]}), append(high, plotter.XY{X: s.X[i], Y: s.High[i]})
		}
	}
	if len(low) == 0 {
		return nil
	}
	slices.Reverse(high)
	p.color.A = 0x30
	return &plotter.Polygon{XYs: []plotter.XYs{append(low, high...)}, Color: p.color, LineStyle: draw.LineStyle{Color: color.Transparent}}
}

// visible returns the points that the axes can show, and their indices.
func (c Chart) visible(x, y []float64) (points plotter.XYs, kept []int) {
	for i := range x {
		if c.X.shows(x[i]) && c.Y.shows(y[i]) {
			points, kept = append(points, plotter.XY{X: x[i], Y: y[i]}), append(kept, i)
		}
	}
	return points, kept
}

func (a Axis) shows(v float64) bool {
	return !math.IsNaN(v) && !math.IsInf(v, 0) && (v > 0 || !a.Log)
}
