// Package safetensors reads and writes Hugging Face's tensor files: the length of a JSON header
// in 8 bytes, the header, and the tensors' little-endian bytes.
package safetensors

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
)

const lengthBytes = 8

// File is a parsed file. Its tensors are checked and decoded when asked for.
type File struct {
	entries map[string]entry
	data    []byte
}

type entry struct {
	Type    string `json:"dtype"`
	Shape   []int  `json:"shape"`
	Offsets [2]int `json:"data_offsets"`
}

// Tensor holds finite values in row-major order.
type Tensor struct {
	Shape  []int
	Values []float32
}

var le = binary.LittleEndian

var types = map[string]struct {
	bytes  int
	decode func([]byte) float32
}{
	"F64":  {8, func(b []byte) float32 { return float32(math.Float64frombits(le.Uint64(b))) }},
	"F32":  {4, func(b []byte) float32 { return math.Float32frombits(le.Uint32(b)) }},
	"F16":  {2, func(b []byte) float32 { return fromHalf(le.Uint16(b)) }},
	"BF16": {2, func(b []byte) float32 { return math.Float32frombits(uint32(le.Uint16(b)) << 16) }},
	"I64":  {8, func(b []byte) float32 { return float32(int64(le.Uint64(b))) }},
	"I32":  {4, func(b []byte) float32 { return float32(int32(le.Uint32(b))) }},
	"I8":   {1, func(b []byte) float32 { return float32(int8(b[0])) }},
}

// Parse reads the header. The File keeps data.
func Parse(data []byte) (*File, error) {
	if len(data) < lengthBytes || le.Uint64(data) > uint64(len(data)-lengthBytes) {
		return nil, errors.New("not a safetensors file, or cut short (a Git LFS pointer, perhaps)")
	}
	end := lengthBytes + int(le.Uint64(data))
	f := &File{data: data[end:]}
	if err := json.Unmarshal(data[lengthBytes:end], &f.entries); err != nil {
		return nil, fmt.Errorf("damaged header: %w", err)
	}
	return f, nil
}

// Has reports whether the file lists a tensor of that name.
func (f *File) Has(name string) bool {
	_, ok := f.entries[name]
	return ok
}

// Tensor decodes a tensor, which must have rank axes and not be empty.
func (f *File) Tensor(name string, rank int) (Tensor, error) {
	e, ok := f.entries[name]
	if !ok {
		return Tensor{}, fmt.Errorf("no tensor named %q", name)
	}
	kind, ok := types[e.Type]
	if !ok {
		return Tensor{}, fmt.Errorf("tensor %q: unsupported type %q", name, e.Type)
	}
	from, to := e.Offsets[0], e.Offsets[1]
	if from < 0 || to < from || to > len(f.data) {
		return Tensor{}, fmt.Errorf("tensor %q: the file is cut short: it needs bytes %d to %d of %d", name, from, to, len(f.data))
	}
	if len(e.Shape) != rank {
		return Tensor{}, fmt.Errorf("tensor %q: want %d axes, got shape %v", name, rank, e.Shape)
	}
	size := float64(kind.bytes) // a float, so that a damaged shape cannot overflow
	for _, length := range e.Shape {
		size *= float64(max(length, 0))
	}
	if size == 0 || size != float64(to-from) {
		return Tensor{}, fmt.Errorf("tensor %q: shape %v does not fit its %d bytes", name, e.Shape, to-from)
	}
	values := make([]float32, (to-from)/kind.bytes)
	for i := range values {
		values[i] = kind.decode(f.data[from+i*kind.bytes:])
		if v := float64(values[i]); math.IsNaN(v) || math.IsInf(v, 0) {
			return Tensor{}, fmt.Errorf("tensor %q: value %d is %v", name, i, v)
		}
	}
	return Tensor{Shape: e.Shape, Values: values}, nil
}

// Encode returns a file that holds one tensor, in 32-bit floats.
func Encode(name string, t Tensor) []byte {
	header, _ := json.Marshal(map[string]entry{name: {"F32", t.Shape, [2]int{0, 4 * len(t.Values)}}}) // cannot fail
	for len(header)%lengthBytes != 0 {
		header = append(header, ' ') // readers that map the file want the values aligned
	}
	data := append(le.AppendUint64(nil, uint64(len(header))), header...)
	for _, v := range t.Values {
		data = le.AppendUint32(data, math.Float32bits(v))
	}
	return data
}

// fromHalf widens an IEEE 754 half-precision number.
func fromHalf(h uint16) float32 {
	const exponentMask = 0x7C00
	sign, rest := uint32(h&0x8000)<<16, uint32(h&0x7FFF)<<13
	if h&exponentMask == exponentMask {
		return math.Float32frombits(sign | 0xFF<<23 | rest)
	}
	// The factor corrects the exponent's bias, for subnormal numbers too.
	return math.Float32frombits(sign|rest) * 0x1p112
}
