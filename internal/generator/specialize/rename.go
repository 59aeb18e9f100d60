package specialize

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/format"
	"go/token"
	"go/types"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/load"
)

// A renamer gives everything in a program its name in the user's package.
type renamer struct {
	*program
	names   Names
	imports map[string]string // the name of each import, by path
	// visible holds the names that must mean in every function what they mean outside.
	visible map[string]bool
	spelled map[string]bool // every identifier of the templates
	aliases map[string]bool // the refs that the output declares a name for
}

// join renames what is left of the program, and returns it as one formatted file.
func (p *program) join(names Names) ([]byte, error) {
	r := renamer{p, names, map[string]string{}, map[string]bool{}, map[string]bool{}, map[string]bool{}}

	// The templates' aliases only say which type was chosen.
	for _, f := range p.files {
		for _, decl := range f.syntax.Decls {
			if group, ok := decl.(*ast.GenDecl); ok && len(group.Specs) == 1 && !group.Lparen.IsValid() {
				if spec, ok := group.Specs[0].(*ast.TypeSpec); ok && r.aliased(p.info.Defs[spec.Name]) != nil {
					p.remove(decl)
				}
			}
		}
	}

	mentions := r.mentions()
	for _, m := range mentions {
		if obj := p.info.Uses[m.id]; names.hides(obj) {
			return nil, HiddenError{obj.Name()}
		}
	}
	r.chooseAliases(mentions)
	packages := r.nameImports(mentions)
	for _, m := range mentions {
		r.rename(m)
	}

	var text bytes.Buffer
	fmt.Fprintf(&text, "package %s\n\n", p.user.Types.Name())
	r.writeImports(&text, packages)
	r.writeAliases(&text)
	for _, f := range p.files {
		r.renameInComments(f)
		text.Write(f.edited(bodyStart(f.syntax)))
	}
	return formatUntilStable(gaps.ReplaceAll(text.Bytes(), []byte("$1\n$2")))
}

// formatUntilStable formats text until gofmt would leave it alone. Once may not
// do: gofmt lays out a function by the lines that it had before a struct in it was
// broken up.
func formatUntilStable(text []byte) ([]byte, error) {
	const maxPasses = 10
	for range maxPasses {
		formatted, err := format.Source(text)
		if err != nil || bytes.Equal(formatted, text) {
			return formatted, err
		}
		text = formatted
	}
	return nil, errors.New("gofmt does not stop changing it")
}

// gaps matches the blank lines that removals leave at either end of a block.
var gaps = regexp.MustCompile(`([{(])\n\n+|\n\n+(\t*[})])`)

// bodyStart returns the position after a file's package clause and imports.
func bodyStart(f *ast.File) token.Pos {
	start := f.Name.End()
	for _, decl := range f.Decls {
		if group, ok := decl.(*ast.GenDecl); ok && group.Tok == token.IMPORT {
			start = group.End()
		}
	}
	return start
}

// A mention is an identifier in code that stays.
type mention struct {
	id     *ast.Ident
	parent ast.Node
}

func (r *renamer) mentions() []mention {
	var mentions []mention
	for _, f := range r.files {
		start := bodyStart(f.syntax)
		ast.PreorderStack(f.syntax, nil, func(n ast.Node, stack []ast.Node) bool {
			if id, ok := n.(*ast.Ident); ok && id.Pos() > start {
				r.spelled[id.Name] = true
				if !slices.ContainsFunc(f.edits, func(e edit) bool { return e.from <= id.Pos() && id.Pos() < e.to }) {
					mentions = append(mentions, mention{id, stack[len(stack)-1]})
				}
			}
			return true
		})
	}
	return mentions
}

// nameImports chooses the name of every import, and returns the packages. Those
// of the user's types come first, so that they keep the names they were written with.
func (r *renamer) nameImports(mentions []mention) []*types.Package {
	var users, templates []load.Import
	for _, m := range mentions {
		switch obj := r.info.Uses[m.id]; {
		case r.isGlobal(obj) && r.refs[obj.Name()] != nil:
			users = append(users, r.refs[obj.Name()].Imports...)
			for _, name := range r.refs[obj.Name()].Names {
				r.visible[name] = true
			}
		case r.isGlobal(obj):
			r.visible[r.names.of(obj.Name())] = true
		default:
			if name, ok := obj.(*types.PkgName); ok {
				templates = append(templates, load.Import{Package: name.Imported(), Name: name.Name()})
			}
		}
	}

	var packages []*types.Package
	given := map[string]bool{}
	taken := func(name string) bool {
		return given[name] || r.visible[name] || r.names.scope.declared[name] || types.Universe.Lookup(name) != nil
	}
	for _, im := range slices.Concat(users, templates) {
		if importPath := im.Package.Path(); r.imports[importPath] == "" {
			name := im.Name
			if taken(name) {
				name = unused(longName(im), taken)
			}
			r.imports[importPath], given[name] = name, true
			packages = append(packages, im.Package)
		}
	}

	// Under the name that the templates gave it, a package is where they need it.
	for _, im := range users {
		r.visible[r.imports[im.Package.Path()]] = true
	}
	for _, im := range templates {
		if name := r.imports[im.Package.Path()]; name != im.Name {
			r.visible[name] = true
		}
	}
	return packages
}

// longName returns a name for an import whose own is taken, such as stdtime or kgenruntime.
func longName(im load.Import) string {
	if isStandard(im.Package) {
		return "std" + im.Name
	}
	if parent := path.Base(path.Dir(im.Package.Path())); token.IsIdentifier(parent) {
		return parent + im.Name
	}
	return im.Name + "pkg"
}

func isStandard(pkg *types.Package) bool {
	first, _, _ := strings.Cut(pkg.Path(), "/")
	return !strings.Contains(first, ".")
}

var majorVersion = regexp.MustCompile(`/v\d+$`)

// impliedName returns the name that a path suggests. Goimports spells out any other.
func impliedName(importPath string) string {
	name := strings.TrimPrefix(path.Base(majorVersion.ReplaceAllString(importPath, "")), "go-")
	if end := strings.IndexAny(name, ".-~+"); end >= 0 {
		return name[:end]
	}
	return name
}

func (r *renamer) writeImports(text *bytes.Buffer, packages []*types.Package) {
	var standard, others string
	for _, pkg := range packages {
		line := fmt.Sprintf("%q\n", pkg.Path())
		if name := r.imports[pkg.Path()]; name != pkg.Name() || name != impliedName(pkg.Path()) {
			line = name + " " + line
		}
		if isStandard(pkg) {
			standard += line
		} else {
			others += line
		}
	}
	fmt.Fprintf(text, "import (\n%s\n%s)\n", standard, others) // formatting sorts each group
}

func (r *renamer) rename(m mention) {
	name := r.nameOf(r.object(m.id), m.id.Name)
	if name == m.id.Name {
		return
	}
	// A conversion to a type such as *T needs parentheses.
	if call, ok := m.parent.(*ast.CallExpr); ok && call.Fun == m.id && needsParens.MatchString(name) {
		name = "(" + name + ")"
	}
	r.edit(replace(m.id, name))
}

var needsParens = regexp.MustCompile(`^(\*|<-|func\b)`)

// nameOf returns what the output has where the templates call obj name. Only
// the variable of a type switch has no object.
func (r *renamer) nameOf(obj types.Object, name string) string {
	if field, ok := obj.(*types.Var); ok && field.Embedded() && field.Pkg() == r.pkg {
		obj = cmp.Or(r.pkg.Scope().Lookup(name), obj) // it is named after its type
	}
	if pkgName, ok := obj.(*types.PkgName); ok {
		return r.importName(pkgName.Imported())
	}
	switch {
	case r.isGlobal(obj) && r.refs[name] != nil && !r.aliases[name]:
		return r.refs[name].Spell(r.importName)
	case r.aliased(obj) != nil:
		return r.names.of(r.aliased(obj).Name())
	case r.isGlobal(obj) && name != "init":
		return r.names.of(name)
	case r.visible[name] && (obj == nil || obj.Pkg() == r.pkg && obj.Parent() != nil):
		return unused(name, func(name string) bool { return r.visible[name] || r.spelled[name] })
	}
	return name
}

// importName returns the output's name for pkg. A comment may mention a package
// that is not imported any more.
func (r *renamer) importName(pkg *types.Package) string {
	return cmp.Or(r.imports[pkg.Path()], pkg.Name())
}

// aliased returns the templates' type that obj is just another name for, if any.
func (r *renamer) aliased(obj types.Object) types.Object {
	if name, ok := obj.(*types.TypeName); ok && r.isGlobal(obj) && name.IsAlias() {
		if named, ok := types.Unalias(obj.Type()).(*types.Named); ok && r.isGlobal(named.Obj()) && named.TypeArgs() == nil {
			return named.Obj()
		}
	}
	return nil
}
