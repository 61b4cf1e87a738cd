package chart

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	paper = color.White
	ink   = color.Gray{Y: 0x22}
	faint = color.Gray{Y: 0xe4}
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: ink, Font: sans(size), Handler: plot.DefaultTextHandler}
}

func newPlot(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(11), 6
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	return p
}

// drawSideLabel returns what is left of the panel. Given the label itself, gonum/plot would shorten
// a logarithmic axis to make room for it in the wrong place.
func drawSideLabel(panel draw.Canvas, label string) draw.Canvas {
	style := textStyle(10)
	style.Rotation, style.XAlign, style.YAlign = math.Pi/2, text.XCenter, text.YTop
	panel.FillText(style, vg.Point{X: panel.Min.X, Y: panel.Center().Y + 8}, label)
	return draw.Crop(panel, 16, 0, 0, 0)
}

// fit scales an axis whose range the series have already set.
func (a Axis) fit(axis *plot.Axis) {
	axis.Label.TextStyle.Font, axis.Label.Padding = sans(10), 4
	axis.Tick.Label.Font = sans(9)
	axis.Tick.Marker = plot.TickerFunc(linearTicks)
	if axis.Min > axis.Max { // nothing is drawn
		axis.Min, axis.Max = 1, 1
	}
	if a.Log {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		if axis.Min == axis.Max {
			axis.Min, axis.Max = axis.Min/2, axis.Max*2
		}
	}
}

// linearTicks marks four to eight multiples of 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) []plot.Tick {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/8)))
	for _, m := range []float64{1, 2, 5, 10} {
		if (high-low)/(m*step) <= 8 {
			step *= m
			break
		}
	}
	var ticks []plot.Tick
	first := math.Ceil(low / step)
	for i := range 9 {
		if v := (first + float64(i)) * step; v <= high {
			ticks = append(ticks, tick(v))
		}
	}
	return ticks
}

// logTicks marks the powers of ten, and 2 and 5 times them when the range is short.
func logTicks(low, high float64) []plot.Tick {
	if high/low < 5 {
		return linearTicks(low, high)
	}
	multiples := []float64{1}
	if high/low < 500 {
		multiples = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for exponent := math.Floor(math.Log10(low)); exponent <= math.Ceil(math.Log10(high)); exponent++ {
		for _, m := range multiples {
			if v := m * math.Pow(10, exponent); v >= low && v <= high {
				ticks = append(ticks, tick(v))
			}
		}
	}
	return ticks
}

// tick labels v with eight significant digits, which hides the rounding error of a multiple of 0.1.
func tick(v float64) plot.Tick {
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 8, 64)}
}

type legendEntry struct {
	name  string
	icons []plot.Thumbnailer
}

// legend is drawn in rows under the axes, where it covers no data.
type legend []legendEntry

// draw returns what is left of the panel for the plot.
func (l legend) draw(panel draw.Canvas) draw.Canvas {
	const icon, gap, rowHeight = 18, 4, 13
	if len(l) == 0 {
		return panel
	}
	style := textStyle(9)
	style.YAlign = text.YCenter
	places := make([]vg.Point, len(l)) // from the legend's top left, downwards
	var next vg.Point
	for i, e := range l {
		width := icon + gap + style.Width(e.name)
		if next.X > 0 && next.X+width > panel.Size().X {
			next = vg.Point{Y: next.Y + rowHeight}
		}
		places[i] = next
		next.X += width + 3*gap
	}
	height := next.Y + rowHeight
	for i, e := range l {
		corner := vg.Point{X: panel.Min.X + places[i].X, Y: panel.Min.Y + height - places[i].Y - rowHeight}
		box := draw.Canvas{Canvas: panel.Canvas, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: icon, Y: rowHeight})}}
		for _, thumbnail := range e.icons {
			thumbnail.Thumbnail(&box)
		}
		panel.FillText(style, corner.Add(vg.Point{X: icon + gap, Y: rowHeight/2.0 + 1}), e.name)
	}
	return draw.Crop(panel, 0, 0, height+gap, 0)
}
