package safetensors

import (
	"slices"
	"strings"
	"testing"
)

func read(header, data string) (Tensor, error) {
	file, err := Parse(append(le.AppendUint64(nil, uint64(len(header))), header+data...))
	if err != nil {
		return Tensor{}, err
	}
	return file.Tensor("t", 1)
}

func TestHalfPrecision(t *testing.T) {
	got, err := read(`{"__metadata__": {"format": "pt"}, "t": {"dtype": "F16", "shape": [4], "data_offsets": [0, 8]}}`,
		"\x00\x3c\x00\xc1\x01\x00\xff\x7b")
	if want := []float32{1, -2.5, 0x1p-24, 65504}; err != nil || !slices.Equal(got.Values, want) {
		t.Errorf("got %v, %v; want %v", got.Values, err, want)
	}
}

func TestDamagedTensors(t *testing.T) {
	for entry, want := range map[string]string{
		`"dtype": "F16", "shape": [2], "data_offsets": [0, 4]`:                   "value 1 is NaN",
		`"dtype": "F16", "shape": [3], "data_offsets": [0, 6]`:                   "cut short",
		`"dtype": "F16", "shape": [3], "data_offsets": [-2, 4]`:                  "cut short",
		`"dtype": "F32", "shape": [4611686018427387905], "data_offsets": [0, 4]`: "does not fit",
		`"dtype": "F16", "shape": [0], "data_offsets": [0, 0]`:                   "does not fit",
		`"dtype": "F16", "shape": [1, 1], "data_offsets": [0, 2]`:                "want 1 axes",
		`"dtype": "BOOL", "shape": [4], "data_offsets": [0, 4]`:                  "unsupported type",
		`"dtype": `: "damaged header",
	} {
		if _, err := read(`{"t": {`+entry+`}}`, "\x00\x3c\x01\x7c"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", entry, err, want)
		}
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	want := []float32{1, -2, 3}
	whole := Encode("t", Tensor{Shape: []int{3}, Values: want})
	for n := range len(whole) + 1 {
		var got Tensor
		file, err := Parse(whole[:n])
		if err == nil {
			got, err = file.Tensor("t", 1)
		}
		if (err == nil) != (n == len(whole)) || err == nil && !slices.Equal(got.Values, want) {
			t.Errorf("%d of %d bytes: got %v, %v", n, len(whole), got.Values, err)
		}
	}
}
