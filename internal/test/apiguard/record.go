package apiguard

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/format"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/txtar"
)

// archive writes out the exported declarations of m, and the types that they mention.
func archive(m module) ([]byte, error) {
	r := recorder{module: m.path, files: map[string]*file{}, sealing: map[string]bool{}}
	for _, pkg := range m.public {
		r.fileOf(pkg)
		r.findSealingMethods(pkg)
	}
	for _, pkg := range m.public {
		for _, name := range pkg.Scope().Names() {
			if obj := pkg.Scope().Lookup(name); obj.Exported() {
				r.add(obj)
			}
		}
	}

	a := &txtar.Archive{Comment: []byte("The API of a release, as apiguard recorded it. Do not edit.\n")}
	for _, path := range slices.Sorted(maps.Keys(r.files)) {
		source, err := r.files[path].source()
		if err != nil {
			return nil, fmt.Errorf("recording %s: %w", path, err)
		}
		a.Files = append(a.Files, txtar.File{Name: path + "/api.go", Data: source})
	}
	return txtar.Format(a), nil
}

type recorder struct {
	module string
	files  map[string]*file // by import path
	// sealing holds the IDs of interfaces' unexported methods. They decide which
	// types implement those interfaces, so they are the only unexported methods kept.
	sealing map[string]bool
}

func (r recorder) fileOf(pkg *types.Package) *file {
	if r.files[pkg.Path()] == nil {
		r.files[pkg.Path()] = &file{recorder: r, pkg: pkg, imports: map[string]string{}, decls: map[string]string{}}
	}
	return r.files[pkg.Path()]
}

func (r recorder) findSealingMethods(pkg *types.Package) {
	for _, name := range pkg.Scope().Names() {
		if iface, ok := pkg.Scope().Lookup(name).Type().Underlying().(*types.Interface); ok {
			for method := range iface.Methods() {
				r.sealing[method.Id()] = !method.Exported()
			}
		}
	}
}

// add records a declaration, if it is the module's own.
func (r recorder) add(obj types.Object) {
	if obj.Pkg() == nil || !strings.HasPrefix(obj.Pkg().Path()+"/", r.module+"/") {
		return
	}
	f := r.fileOf(obj.Pkg())
	if _, seen := f.decls[obj.Name()]; !seen {
		f.decls[obj.Name()] = "" // a type may mention itself
		f.decls[obj.Name()] = f.declare(obj)
	}
}

// addMentioned records the named types in t.
func (r recorder) addMentioned(t types.Type) {
	switch t := t.(type) {
	case interface {
		Obj() *types.TypeName
		TypeArgs() *types.TypeList
	}:
		r.add(t.Obj())
		for arg := range t.TypeArgs().Types() {
			r.addMentioned(arg)
		}
	case *types.Map:
		r.addMentioned(t.Key())
		r.addMentioned(t.Elem())
	case interface{ Elem() types.Type }:
		r.addMentioned(t.Elem())
	case *types.Signature:
		for p := range t.TypeParams().TypeParams() {
			r.addMentioned(p.Constraint())
		}
		r.addMentioned(t.Params())
		r.addMentioned(t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			r.addMentioned(v.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			r.addMentioned(field.Type())
		}
	case *types.Union:
		for term := range t.Terms() {
			r.addMentioned(term.Type())
		}
	case *types.Interface:
		for embedded := range t.EmbeddedTypes() {
			r.addMentioned(embedded)
		}
		for method := range t.ExplicitMethods() {
			r.addMentioned(method.Type())
		}
	}
}

// A file is the source of one package's API.
type file struct {
	recorder
	pkg     *types.Package
	imports map[string]string // names by path
	decls   map[string]string // source by name
}

func (f *file) source() ([]byte, error) {
	var b bytes.Buffer
	fmt.Fprintf(&b, "package %s\n\n", f.pkg.Name())
	for _, path := range slices.Sorted(maps.Keys(f.imports)) {
		fmt.Fprintf(&b, "import %s %q\n", f.imports[path], path)
	}
	for _, name := range slices.Sorted(maps.Keys(f.decls)) {
		fmt.Fprintln(&b, f.decls[name])
	}
	return format.Source(b.Bytes())
}

// qualify returns the name under which the file imports pkg.
func (f *file) qualify(pkg *types.Package) string {
	if pkg.Path() == f.pkg.Path() {
		return ""
	}
	if f.imports[pkg.Path()] == "" {
		name := pkg.Name()
		for slices.Contains(slices.Collect(maps.Values(f.imports)), name) {
			name += "_"
		}
		f.imports[pkg.Path()] = name
	}
	return f.imports[pkg.Path()]
}

func (f *file) spell(t types.Type) string {
	f.addMentioned(t)
	return types.TypeString(t, f.qualify)
}

func (f *file) declare(obj types.Object) string {
	switch obj := obj.(type) {
	case *types.Const:
		return f.declareConst(obj)
	case *types.Func:
		return "func " + f.function(obj)
	case *types.TypeName:
		return f.declareType(obj)
	default:
		return fmt.Sprintf("var %s %s", obj.Name(), f.spell(obj.Type()))
	}
}

func (f *file) declareConst(c *types.Const) string {
	value := c.Val().ExactString()
	if c.Val().Kind() == constant.Float {
		value = fmt.Sprintf("%s.0 / %s", constant.Num(c.Val()).ExactString(), constant.Denom(c.Val()).ExactString())
	}
	basic, ok := c.Type().(*types.Basic)
	switch {
	case !ok || basic.Info()&types.IsUntyped == 0:
		return fmt.Sprintf("const %s %s = %s", c.Name(), f.spell(c.Type()), value)
	case basic.Kind() == types.UntypedRune:
		r, _ := constant.Int64Val(c.Val())
		value = strconv.QuoteRune(rune(r))
	}
	return fmt.Sprintf("const %s = %s", c.Name(), value)
}

// function spells fn from its name on. It has a body, as a generic function must.
func (f *file) function(fn *types.Func) string {
	return fn.Name() + strings.TrimPrefix(f.spell(fn.Type()), "func") + " {}"
}

func (f *file) declareType(obj *types.TypeName) string {
	if alias, ok := obj.Type().(*types.Alias); ok {
		return fmt.Sprintf("type %s%s = %s", obj.Name(), f.typeParams(alias.TypeParams()), f.spell(alias.Rhs()))
	}
	named := obj.Type().(*types.Named)
	decl := fmt.Sprintf("type %s%s %s", obj.Name(), f.typeParams(named.TypeParams()), f.underlying(named))
	for method := range named.Methods() {
		if method.Exported() || f.sealing[method.Id()] {
			decl += fmt.Sprintf("\nfunc (%s) %s", f.spell(method.Signature().Recv().Type()), f.function(method))
		}
	}
	return decl
}

func (f *file) typeParams(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	var params []string
	for p := range list.TypeParams() {
		params = append(params, p.Obj().Name()+" "+f.spell(p.Constraint()))
	}
	return "[" + strings.Join(params, ", ") + "]"
}

// underlying spells the underlying type of t. Of a struct's unexported fields, it
// keeps the embedded ones, and what the others mean for comparing it.
func (f *file) underlying(t *types.Named) string {
	s, ok := t.Underlying().(*types.Struct)
	if !ok {
		return f.spell(t.Underlying())
	}
	var fields []string
	for field := range s.Fields() {
		switch {
		case field.Embedded():
			fields = append(fields, f.spell(field.Type()))
		case field.Exported():
			fields = append(fields, field.Name()+" "+f.spell(field.Type()))
		}
	}
	params, ok := comparableIf(t)
	if !ok {
		fields = append(fields, "_ [0]func()")
	}
	for p := range t.TypeParams().TypeParams() {
		if slices.Contains(params, p) {
			fields = append(fields, "_ "+p.Obj().Name())
		}
	}
	return "struct {\n" + strings.Join(fields, "\n") + "\n}"
}
