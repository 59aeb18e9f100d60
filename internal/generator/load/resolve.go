package load

import (
	"cmp"
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"unicode"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/source"
)

// Cache is a directive with its expressions resolved.
type Cache struct {
	Directive *directive.Directive
	Package   *Package

	Key, Value       *Ref
	Custom, HashFunc *Ref // nil if the directive has none
}

// Resolve resolves and checks the expressions of d, a directive in file. It
// returns nil if one of them is wrong or, after a mistake in d, missing.
func (p *Package) Resolve(file *source.File, d *directive.Directive) (*Cache, diag.List) {
	r := resolver{Package: p, file: file, directive: d}
	c := &Cache{
		Directive: d,
		Package:   p,
		Key:       r.resolve(d.Key, true),
		Value:     r.resolve(d.Value, true),
		Custom:    r.resolve(d.Custom, true),
		HashFunc:  r.resolve(d.HashFunc, false),
	}
	if c.Value != nil {
		r.checkCopy(d.Value, c.Value.Type)
	}
	if c.Key != nil {
		r.checkCopy(d.Key, c.Key.Type)
		r.checkKey(d.Key, c.Key.Type)
		if c.HashFunc != nil {
			r.checkHash(d.HashFunc, c.HashFunc, c.Key.Type)
		}
		if c.Custom != nil {
			r.checkPolicy(d.Custom, c.Custom.Type, c.Key.Type)
		}
	}
	if len(r.errs) > 0 || c.Key == nil || c.Value == nil || d.Policy == directive.CustomPolicy && c.Custom == nil {
		return nil, r.errs
	}
	return c, nil
}

// Declares reports whether all that d, a directive in file, names has a meaning
// in the package's build, suitable or not.
func (p *Package) Declares(file *source.File, d *directive.Directive) bool {
	r := resolver{Package: p, file: file, directive: d}
	key := r.resolve(d.Key, true)
	r.resolve(d.Value, true)
	r.resolve(d.Custom, true)
	r.resolve(d.HashFunc, false)
	if key == nil || len(r.errs) > 0 {
		return false
	}
	_, invalid := findPart(key.Type, "", isInvalid)
	return invalid == nil
}

// IsDeclaredType reports whether e, an expression in file, names a type that
// some package declares.
func (p *Package) IsDeclaredType(file *source.File, e *directive.Expr) bool {
	r := resolver{Package: p, file: file, directive: new(directive.Directive)}
	ref := r.resolve(e, true)
	if ref == nil {
		return false
	}
	named, ok := ref.Type.(interface{ Obj() *types.TypeName })
	return ok && named.Obj().Pkg() != nil
}

type resolver struct {
	*Package
	file      *source.File
	directive *directive.Directive
	errs      diag.List
}

func (r *resolver) resolve(e *directive.Expr, isType bool) *Ref {
	if e == nil {
		return nil
	}
	var env environment
	for path, name := range r.file.Imports() {
		if pkg, err := r.Import(path); err == nil && name == "." {
			env.dotted = append(env.dotted, pkg)
		}
	}

	before := len(r.errs)
	var restore []string
	text := e.Spell(func(i int) string {
		q := e.Qualifiers[i]
		qualifier := r.reading(q.Text)
		if r.Types.Scope().Lookup(qualifier) != nil {
			return q.Text // a method follows
		}
		im, err := r.findImport(qualifier)
		if err != nil {
			r.errs.Addf(diag.Shift(e.Pos, q.Offset), "%s %s: %v", e.Role, e, err)
		}
		name := identifier(qualifier)
		restore = append(restore, name+".", qualifier+".")
		return env.addImport(name, im) + q.Text[len(qualifier):]
	})
	if len(r.errs) > before {
		return nil
	}

	ref, err := r.eval(text, isType, env)
	switch {
	case err != nil:
		remedy := "write it as Go code in this package would"
		if err.undefined != "" && isType {
			remedy = diag.Suggest(err.undefined, err.choices, "declare it here, or name one that a package exports")
		} else if err.undefined != "" {
			remedy = diag.Suggest(err.undefined, append(err.choices, "xxhash"), "leave hash= out, write hash=xxhash, or name a function from the key to uint64")
		}
		message := strings.NewReplacer(append(restore, "\n", " ")...).Replace(err.message)
		r.errs.Addf(diag.Shift(e.Pos, err.offset), "%s %s: %s; %s", e.Role, e, message, remedy)
	case isType && isInvalid(ref.Type) && slices.ContainsFunc(r.dir.Declaring(r.file, r.directive), (*source.File).UsesCgo):
		r.errs.Addf(e.Pos, "%s %s has a declaration that needs cgo, or does not compile; %s", e.Role, e, cgoRemedy)
	case isType && isInvalid(ref.Type):
		r.errs.Addf(e.Pos, "%s %s has a declaration that does not compile; correct that first", e.Role, e)
	default:
		return ref
	}
	return nil
}

// The types of cgo are unknown to kgen, but a struct is copied whole whatever its fields.
const cgoRemedy = "wrap the C type in a struct, as in type T struct{ c C.int }, and name that"

// readings returns what may name a package in a qualifier, longest first. In
// shop.ID.Hash that is shop, but in gopkg.in/yaml.v3.Node it is all before Node.
func readings(qualifier string) []string {
	all := []string{qualifier}
	for {
		dot := strings.LastIndex(qualifier, ".")
		if dot < 0 || !token.IsIdentifier(qualifier[dot+1:]) {
			return all
		}
		qualifier = qualifier[:dot]
		all = append(all, qualifier)
	}
}

// reading returns the first of a qualifier's readings that means something here. If
// none does, it returns the likeliest: the first that does not end in an exported name.
func (r *resolver) reading(qualifier string) string {
	all := readings(qualifier)
	for i, text := range all {
		_, err := r.Import(text)
		if err == nil || r.Types.Scope().Lookup(text) != nil || len(r.importsNamed(text, r.files...)) > 0 {
			return text
		}
		if i+1 < len(all) && strings.Contains(text, "/") && !token.IsExported(text[len(all[i+1])+1:]) {
			return text
		}
	}
	return all[len(all)-1]
}

// identifier returns an identifier to stand for a qualifier. It is as long, so
// that the columns of errors stay true.
func identifier(qualifier string) string {
	if token.IsIdentifier(qualifier) {
		return qualifier
	}
	name := []byte(qualifier)
	for i, c := range name {
		if i == 0 || c > unicode.MaxASCII || !unicode.IsLetter(rune(c)) && !unicode.IsDigit(rune(c)) {
			name[i] = '_'
		}
	}
	return string(name)
}

// findImport returns what a qualifier stands for: an import of the directive's
// file, or else of the package's other files, or else an import path.
func (r *resolver) findImport(qualifier string) (Import, error) {
	paths := r.importsNamed(qualifier, r.file)
	if len(paths) == 0 {
		paths = r.importsNamed(qualifier, r.files...)
	}
	path, name := qualifier, ""
	switch len(paths) {
	case 0:
	case 1:
		path, name = paths[0], qualifier
	default:
		return Import{}, fmt.Errorf("%s could be %s; write the import path in its place", qualifier, strings.Join(paths, " or "))
	}

	pkg, err := r.Import(path)
	switch {
	case path == "C":
		return Import{}, errors.New("kgen cannot see the types of cgo; " + cgoRemedy)
	case path == r.Types.Path() || err != nil && path == r.Types.Name():
		return Import{}, fmt.Errorf("%s is this package; leave the qualifier out", qualifier)
	case err != nil && name == "" && token.IsIdentifier(qualifier):
		remedy := "the import path in its place, as in net/url.URL"
		if paths := r.importable(qualifier); len(paths) > 0 {
			remedy = strings.Join(paths, " or ") + " in its place"
		}
		return Import{}, fmt.Errorf("the package imports nothing called %s; write %s", qualifier, remedy)
	case err != nil && r.from.vendoring(path) != "":
		// Only what some file imports is vendored.
		return Import{}, fmt.Errorf("%w; correct the path, or add import _ %q to this file and run go get %[2]s%s", err, path, r.from.vendoring(path))
	case err != nil:
		return Import{}, fmt.Errorf("%w; correct the path, or run go get %s", err, path)
	}
	if err := r.checkImport(pkg); err != nil {
		return Import{}, fmt.Errorf("this package cannot import %s, since %w; use another package", path, err)
	}
	return Import{pkg, cmp.Or(name, pkg.Name())}, nil
}

// importable returns the paths of the packages called name that this one could
// import from the standard library and the main modules.
func (r *resolver) importable(name string) []string {
	var paths []string
	for _, pkg := range r.from.nearby() {
		if pkg.Name == name && !strings.HasPrefix(pkg.ID, "vendor/") && r.checkImport(types.NewPackage(pkg.ID, name)) == nil {
			paths = append(paths, pkg.ID)
		}
	}
	slices.Sort(paths)
	return paths
}

// importsNamed returns the distinct paths that files import under name.
func (r *resolver) importsNamed(name string, files ...*source.File) []string {
	var paths []string
	for _, file := range files {
		for path, given := range file.Imports() {
			// A blank import serves a directive without being an unused one.
			if pkg, err := r.Import(path); err == nil && (given == "" || given == "_") {
				given = pkg.Name()
			} else if given == "" || given == "_" {
				given = path[strings.LastIndex(path, "/")+1:] // a guess, which gets the right remedy
			}
			if given == name {
				paths = append(paths, path)
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func isInvalid(t types.Type) bool { return t.Underlying() == types.Typ[types.Invalid] }

// TypeString returns t as a message shows it.
func (p *Package) TypeString(t types.Type) string {
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg == p.Types {
			return ""
		}
		return pkg.Name()
	})
}
