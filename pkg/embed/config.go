package embed

import "fmt"

// maxDimensions bounds a caller's vectors: memory and time per provider grow with its square.
const maxDimensions = 512

// Config chooses an embedder. The zero value is the built-in one.
// The tags are the keys of the configuration file.
type Config struct {
	Kind       string `yaml:"kind"`       // builtin or caller
	Dimensions int    `yaml:"dimensions"` // caller: the length of its vectors
}

// New builds the embedder that c describes. An error starts with the key at fault.
func New(c Config) (*Embedder, error) {
	switch c.Kind {
	case "", "builtin":
		if c.Dimensions != 0 {
			return nil, fmt.Errorf("dimensions: the built-in embedder has a fixed size")
		}
		return &Embedder{}, nil
	case "caller":
		if c.Dimensions < 1 || c.Dimensions > maxDimensions {
			return nil, fmt.Errorf("dimensions: must be from 1 to %d, got %d", maxDimensions, c.Dimensions)
		}
		return &Embedder{vectorSize: c.Dimensions}, nil
	default:
		return nil, fmt.Errorf("kind: must be builtin or caller, got %q", c.Kind)
	}
}
