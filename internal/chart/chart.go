// Package chart draws the project's plots, in one style, with gonum/plot.
package chart

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart is one pair of axes and what is drawn on them.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// Axis describes one direction of a chart.
type Axis struct {
	Label string
	// Log makes the scale logarithmic. Points at or below zero are then left out.
	Log bool
}

// Series is one curve or one set of points. Points that are not finite are left out.
type Series struct {
	// Name is shown in the legend; a series without one is not listed.
	Name string
	X, Y []float64
	// Low and High, if given, bound a shaded band around Y.
	Low, High []float64
	// Labels, if given, are written beside the points.
	Labels []string
	Style  Style
}

// Style is how a series is drawn. Series take the palette's colours in order, except a Reference.
type Style int

// The styles.
const (
	Line       Style = iota
	Points           // markers alone
	LinePoints       // a line with a marker at each point
	Reference        // a dashed grey line: a bound or a baseline
)

const (
	panelWidth  = 5.2 * vg.Inch
	panelHeight = 3.8 * vg.Inch
	margin      = 10 // points
	dotsPerInch = 110
)

// CheckPath reports whether Save knows the format that path names, so that a command can refuse before its long run.
func CheckPath(path string) error {
	_, err := newCanvas(path, 1, 1)
	return err
}

// Save draws the charts side by side into a PNG or SVG file, as path's extension says.
func Save(path string, charts ...Chart) error {
	if len(charts) == 0 {
		return fmt.Errorf("%s: no chart to draw", path)
	}
	canvas, err := newCanvas(path, panelWidth*vg.Length(len(charts)), panelHeight)
	if err != nil {
		return err
	}
	whole := draw.New(canvas)
	whole.FillPolygon(paper, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
	tiles := draw.Tiles{Rows: 1, Cols: len(charts)}
	for i, c := range charts {
		panel := draw.Crop(tiles.At(whole, i, 0), margin, -margin, margin, -margin)
		if err := c.draw(panel); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = canvas.WriteTo(file)
	return errors.Join(err, file.Close())
}

type fileCanvas interface {
	vg.CanvasSizer
	io.WriterTo
}

func newCanvas(path string, width, height vg.Length) (fileCanvas, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}, nil
	case ".svg":
		return vgsvg.New(width, height), nil
	}
	return nil, fmt.Errorf("%s: a plot's name must end in .png or .svg", path)
}

func (c Chart) draw(panel draw.Canvas) error {
	p := newPlot(c.Title)
	var bands, marks []plot.Plotter
	var key legend
	coloured := 0
	for _, s := range c.Series {
		pen := referencePen
		if s.Style != Reference {
			pen = palette[coloured%len(palette)]
			coloured++
		}
		drawn, err := c.layers(s, pen)
		if err != nil {
			return fmt.Errorf("series %q: %w", s.Name, err)
		}
		bands, marks = append(bands, drawn.band...), append(marks, drawn.marks...)
		if s.Name != "" && len(drawn.icons) > 0 {
			key = append(key, legendEntry{s.Name, drawn.icons})
		}
	}
	p.Add(append(bands, marks...)...)
	c.X.fit(&p.X)
	c.Y.fit(&p.Y)
	p.X.Label.Text = c.X.Label
	p.Draw(drawSideLabel(key.draw(panel), c.Y.Label))
	return nil
}
