package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
)

// program is Go source that compiles only while an API keeps its names and types.
type program struct {
	imports map[string]string // the name of each path
	body    strings.Builder
}

// programUsing returns a program that uses all that the given packages export, as they are in dir.
func programUsing(dir string, paths []string) (string, error) {
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		file, err := run(dir, "go", "list", "-export", "-f", "{{.Export}}", path)
		if err != nil {
			return nil, err
		}
		return os.Open(strings.TrimSpace(file))
	})
	p := &program{imports: map[string]string{}}
	for _, path := range paths {
		pkg, err := compiled.Import(path)
		if err != nil {
			return "", err
		}
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				p.use(pkg.Scope().Lookup(name))
			}
		}
	}
	source := "package program\n"
	for _, path := range slices.Sorted(maps.Keys(p.imports)) {
		if name := p.imports[path]; strings.Contains(p.body.String(), name+".") {
			source += fmt.Sprintf("import %s %q\n", name, path)
		}
	}
	return source + p.body.String(), nil
}

func (p *program) use(object types.Object) {
	name := p.qualifier(object.Pkg()) + "." + object.Name()
	if generic, ok := object.Type().(interface{ TypeParams() *types.TypeParamList }); ok && generic.TypeParams().Len() > 0 {
		p.declare("var _ = genericsAreNotSupported(%s)", name) // fail, rather than check less in silence
		return
	}
	switch object := object.(type) {
	case *types.Const:
		if _, named := object.Type().(*types.Named); named {
			p.declare("const _ %s = %s", p.spell(object.Type()), name)
			p.declare("var _ = map[bool]int{false: 0, %s == %s: 1}", name, object.Val()) // a changed value repeats the key
		}
	case *types.Var:
		p.declare("var _ *%s = &%s", p.spell(object.Type()), name)
	case *types.Func:
		p.declare("var _ %s = %s", p.spell(object.Type()), name)
	case *types.TypeName:
		p.useType(name, object.Type())
	}
}

func (p *program) useType(name string, t types.Type) {
	if types.Comparable(t) {
		p.declare("var _ map[%s]bool", name)
	}
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		p.declare("var _ = %s{}", name)
		for field := range underlying.Fields() {
			if field.Exported() {
				p.declare("var _ = %s{%s: *new(%s)}", name, field.Name(), p.spell(field.Type()))
				p.declare("var _ *%s = &new(%s).%s", p.spell(field.Type()), name, field.Name())
			}
		}
	case *types.Interface:
		sealed := slices.ContainsFunc(slices.Collect(underlying.Methods()), func(m *types.Func) bool { return !m.Exported() })
		if !sealed && !strings.HasSuffix(name, ".RouterServiceClient") { // old implementations must still fit
			p.declare("var _ %s = (%s)(nil)", name, p.spell(underlying))
		}
	default:
		p.declare("func _() { type is[T ~%s] struct{}; var _ is[%s] }", p.spell(underlying), name)
	}
	for receiver, methods := range map[string]*types.MethodSet{name: types.NewMethodSet(t), "*" + name: types.NewMethodSet(types.NewPointer(t))} {
		for method := range methods.Methods() {
			if method.Obj().Exported() {
				p.declare("func _(x %s) { var _ %s = x.%s }", receiver, p.spell(method.Type()), method.Obj().Name())
			}
		}
	}
}

// unnameable matches a type that a program outside the module cannot write down, and so cannot have used.
var unnameable = regexp.MustCompile(`\binternal_\.|\d_\.[a-z]`)

func (p *program) declare(format string, args ...any) {
	if line := fmt.Sprintf(format, args...); !unnameable.MatchString(line) {
		p.body.WriteString(line + "\n")
	}
}

func (p *program) spell(t types.Type) string { return types.TypeString(t, p.qualifier) }

func (p *program) qualifier(pkg *types.Package) string {
	if isInternal(pkg.Path()) {
		return "internal_"
	}
	if p.imports[pkg.Path()] == "" {
		p.imports[pkg.Path()] = fmt.Sprintf("%s%d_", pkg.Name(), len(p.imports))
	}
	return p.imports[pkg.Path()]
}
