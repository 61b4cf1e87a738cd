package config

import (
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Aliases can make a small file describe a huge or endless value, so both limits apply to
// the file as expanded.
const (
	maxValues     = 500_000
	maxMergeDepth = 16
)

// decoder fills structs from the tree that the YAML library parses. The library can fill them
// itself, with strict keys and line numbers, but it:
//   - reads 128.5 as 128 and 0100 as 64, and drops a second document, in silence;
//   - names Go types in its errors, where an operator needs the key's path and the valid keys;
//   - keeps no lines for the faults that validation finds later;
//   - could take 128k, $3 or 7d only if the public structs changed the types of their fields.
type decoder struct {
	dir      string
	lines    lineIndex
	values   int
	warnings []string
}

// decode reads text over the defaults. It does not validate the result.
func decode(text []byte, dir string) (Config, lineIndex, error) {
	root, err := onlyDocument(unpaste(text))
	if err != nil {
		return Config{}, nil, err
	}
	c := defaults()
	d := decoder{dir: dir, lines: lineIndex{}}
	if err := d.value(root, reflect.ValueOf(&c).Elem(), "", plain); err != nil {
		return Config{}, nil, err
	}
	for _, address := range []*string{&c.Listen.GRPC, &c.Listen.HTTP} {
		if path, ok := SocketPath(*address); ok {
			*address = "unix:" + d.resolve(path)
		}
	}
	c.Warnings = d.warnings
	return c, d.lines, nil
}

func (d *decoder) value(n *yaml.Node, out reflect.Value, path string, kind valueKind) error {
	n, err := d.visit(n)
	if err != nil {
		return err
	}
	if isNull(n) {
		// A token whose pools are all commented out must not gain every pool.
		if out.Kind() == reflect.Slice {
			out.Set(reflect.MakeSlice(out.Type(), 0, 0))
		}
		return nil
	}
	switch out.Kind() {
	case reflect.Pointer:
		out.Set(reflect.New(out.Type().Elem()))
		return d.value(n, out.Elem(), path, kind)
	case reflect.Struct:
		return d.structure(n, out, path)
	case reflect.Map:
		out.Set(reflect.MakeMap(out.Type()))
		return d.mapping(n, path, func(key, value *yaml.Node, path string) error {
			element := reflect.New(out.Type().Elem()).Elem()
			err := d.value(value, element, path, kind)
			out.SetMapIndex(reflect.ValueOf(key.Value), element)
			return err
		})
	case reflect.Slice:
		return d.list(n, out, path, kind)
	default:
		return d.scalar(n, out, path, kind)
	}
}

// visit follows an alias, and counts the value against the limit.
func (d *decoder) visit(n *yaml.Node) (*yaml.Node, error) {
	if d.values++; d.values > maxValues {
		return nil, fmt.Errorf("line %d: with its aliases expanded, the file has more than %d values", n.Line, maxValues)
	}
	if n.Kind == yaml.AliasNode {
		return n.Alias, nil
	}
	return n, nil
}

func (d *decoder) structure(n *yaml.Node, out reflect.Value, parent string) error {
	fields, seen := fieldsByKey(out.Type()), map[string]*yaml.Node{}
	return d.mapping(n, parent, func(key, value *yaml.Node, path string) error {
		name := snakeCase(key.Value)
		field, ok := fields[name]
		switch {
		case !ok:
			return unknownKey(key, path, slices.Sorted(maps.Keys(fields)))
		case seen[name] != nil:
			return fault(key, path, "is already set on line %d", seen[name].Line)
		}
		path, seen[name] = join(parent, name), key
		d.lines[path] = key.Line
		return d.value(value, out.FieldByIndex(field.Index), path, kindOf(name, field))
	})
}

func fieldsByKey(t reflect.Type) map[string]reflect.StructField {
	fields := map[string]reflect.StructField{}
	for _, field := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); key != "" && key != "-" {
			fields[key] = field
		}
	}
	return fields
}

func (d *decoder) list(n *yaml.Node, out reflect.Value, path string, kind valueKind) error {
	if n.Kind == yaml.ScalarNode && out.Type().Elem().Kind() == reflect.String {
		n = splitList(n)
	}
	if n.Kind != yaml.SequenceNode {
		return mismatch(n, path, "a list")
	}
	out.Set(reflect.MakeSlice(out.Type(), len(n.Content), len(n.Content)))
	for i, item := range n.Content {
		path := fmt.Sprintf("%s[%d]", path, i)
		d.lines[path] = item.Line
		if err := d.value(item, out.Index(i), path, kind); err != nil {
			return err
		}
	}
	return nil
}

// mapping calls each for every key of n, and for those that "<<" merges in and n does not set itself.
func (d *decoder) mapping(n *yaml.Node, path string, each func(key, value *yaml.Node, path string) error) error {
	entries, err := d.entries(n, path, 0)
	if err != nil {
		return err
	}
	done := map[string]bool{}
	for entry := range slices.Chunk(entries, 2) {
		key, path := entry[0], join(path, entry[0].Value)
		if done[key.Value] {
			continue
		}
		done[key.Value], d.lines[path] = true, key.Line
		if err := each(key, entry[1], path); err != nil {
			return err
		}
	}
	return nil
}

// entries returns keys and values in turn: n's own, then the merged ones.
func (d *decoder) entries(n *yaml.Node, path string, depth int) ([]*yaml.Node, error) {
	n, err := d.visit(n)
	switch {
	case err != nil:
		return nil, err
	case n.Kind != yaml.MappingNode:
		return nil, mismatch(n, path, "keys with values")
	case depth > maxMergeDepth:
		return nil, fault(n, path, "aliases are merged more than %d deep", maxMergeDepth)
	}
	var entries, merged []*yaml.Node
	seen := map[string]int{}
	for entry := range slices.Chunk(n.Content, 2) {
		key, err := d.visit(entry[0])
		switch value := entry[1]; {
		case err != nil:
			return nil, err
		case key.Kind != yaml.ScalarNode:
			return nil, fault(key, path, "a key must be a plain name")
		case seen[key.Value] != 0:
			return nil, fault(key, join(path, key.Value), "is already set on line %d", seen[key.Value])
		case key.Tag != "!!merge":
			entries = append(entries, key, value)
		case value.Kind == yaml.SequenceNode:
			merged = value.Content
		default:
			merged = []*yaml.Node{value}
		}
		seen[key.Value] = key.Line
	}
	for _, source := range merged {
		more, err := d.entries(source, path, depth+1)
		if err != nil {
			return nil, err
		}
		entries = append(entries, more...)
	}
	return entries, nil
}

func (d *decoder) resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(d.dir, path)
}

func isNull(n *yaml.Node) bool { return n.Kind != yaml.MappingNode && n.ShortTag() == "!!null" }
