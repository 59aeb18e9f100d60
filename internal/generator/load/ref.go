package load

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// Ref is a type or a function of the user's, as generated code can write it.
type Ref struct {
	Type   types.Type
	IsType bool

	Imports []Import // one for each mention, in order
	Names   []string // the identifiers that it takes from the package and from the builtins

	around []string // the text before, between and after the Imports
}

// Import is a package, and the name that the user knows it by.
type Import struct {
	Package *types.Package
	Name    string
}

// Spell returns the Go expression, given the name of each imported package.
func (r *Ref) Spell(name func(*types.Package) string) string {
	var b strings.Builder
	for i, im := range r.Imports {
		b.WriteString(r.around[i])
		b.WriteString(name(im.Package))
	}
	return b.String() + r.around[len(r.Imports)]
}

// Refer returns a Ref to t, or nil if the package cannot write that type.
func (p *Package) Refer(t types.Type) *Ref {
	env := environment{}
	importable := true
	text := types.TypeString(t, func(pkg *types.Package) string {
		if pkg == p.Types {
			return ""
		}
		importable = importable && p.checkImport(pkg) == nil
		return env.addImport(fmt.Sprintf("_%d", len(env.imports)), Import{pkg, pkg.Name()})
	})
	ref, err := p.eval(text, true, env)
	if err != nil || !importable || !types.Identical(ref.Type, t) {
		return nil
	}
	return ref
}

// checkImport returns the reason, if any, why the package may not import pkg.
func (p *Package) checkImport(pkg *types.Package) error {
	if pkg.Name() == "main" && pkg.Path() != p.dir.ImportPath {
		return errors.New("it is a program")
	}
	if p.from.dependsOn(pkg.Path(), p.Types.Path()) {
		return errors.New("that would be a cycle")
	}
	path := "/" + pkg.Path() + "/"
	if i := strings.LastIndex(path, "/internal/"); i == 0 || i > 0 && !strings.HasPrefix("/"+p.dir.ImportPath+"/", path[:i+1]) {
		return errors.New("it is internal")
	}
	return nil
}

// An environment is what an expression sees besides the package's own scope.
type environment struct {
	imports map[string]Import
	dotted  []*types.Package
}

func (env *environment) addImport(name string, im Import) string {
	if env.imports == nil {
		env.imports = map[string]Import{}
	}
	env.imports[name] = im
	return name
}

// selectedAt returns the package and the name of a qualified identifier in
// expr whose name is at pos, if there is one.
func (env *environment) selectedAt(expr ast.Expr, pos token.Pos) (*types.Package, string) {
	for n := range ast.Preorder(expr) {
		if selector, ok := n.(*ast.SelectorExpr); ok && selector.Sel.Pos() == pos {
			return env.imports[types.ExprString(selector.X)].Package, selector.Sel.Name
		}
	}
	return nil, ""
}

// evalError is a mistake at an offset in an expression.
type evalError struct {
	offset    int
	message   string
	undefined string   // the identifier at fault, if it is undefined or not exported
	choices   []string // what is defined in its place
}

func (e *evalError) Error() string { return e.message }

// eval type-checks text as a type, or else as a value.
func (p *Package) eval(text string, isType bool, env environment) (*Ref, *evalError) {
	fset := p.from.cfg.Fset
	expr, err := parser.ParseExprFrom(fset, "", text, parser.SkipObjectResolution)
	if err != nil {
		return nil, &evalError{message: err.Error()}
	}
	file := fset.File(expr.Pos())

	scope := types.NewScope(p.Types.Scope(), file.Pos(0), file.Pos(file.Size())+1, "directive")
	for name, im := range env.imports {
		scope.Insert(types.NewPkgName(token.NoPos, p.Types, name, im.Package))
	}
	for _, pkg := range env.dotted {
		for _, name := range exported(pkg) {
			scope.Insert(pkg.Scope().Lookup(name))
		}
	}

	checked := expr
	if isType {
		// A parameter can have any type that a cache can hold, but no generic
		// type that lacks its arguments, and no constraint.
		checked = &ast.FuncType{Params: &ast.FieldList{List: []*ast.Field{{Type: expr}}}}
	}
	info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}, Uses: map[*ast.Ident]types.Object{}}
	if err, ok := errors.AsType[types.Error](types.CheckExpr(fset, p.Types, expr.Pos(), checked, info)); ok {
		failure := &evalError{offset: file.Offset(err.Pos), message: err.Msg}
		if name, ok := strings.CutPrefix(err.Msg, "undefined: "); ok {
			name, _, _ = strings.Cut(name, " ")
			failure.undefined, failure.choices = name, slices.Concat(p.Types.Scope().Names(), types.Universe.Names())
		}
		if pkg, name := env.selectedAt(expr, err.Pos); pkg != nil {
			failure.undefined, failure.choices = name, exported(pkg)
		}
		return nil, failure
	}

	ref := &Ref{Type: info.TypeOf(expr), IsType: info.Types[expr].IsType() || isType}
	if ref.Type == nil {
		ref.Type = types.Typ[types.Invalid]
	}
	done, pending := 0, ""
	cut := func(id *ast.Ident, im Import) {
		ref.around = append(ref.around, pending+text[done:file.Offset(id.Pos())])
		ref.Imports = append(ref.Imports, im)
	}
	ast.PreorderStack(expr, nil, func(n ast.Node, stack []ast.Node) bool {
		id, ok := n.(*ast.Ident)
		if !ok || info.Uses[id] == nil || isSelected(id, stack) {
			return true
		}
		if im, ok := env.imports[id.Name]; ok {
			cut(id, im)
			done, pending = file.Offset(id.End()), ""
		} else if pkg := info.Uses[id].Pkg(); pkg != nil && pkg != p.Types {
			cut(id, Import{pkg, pkg.Name()})
			done, pending = file.Offset(id.Pos()), "."
		} else {
			ref.Names = append(ref.Names, id.Name)
		}
		return true
	})
	ref.around = append(ref.around, pending+text[done:])
	return ref, nil
}

// isSelected reports whether id, whose ancestors are in stack, follows a dot.
func isSelected(id *ast.Ident, stack []ast.Node) bool {
	if len(stack) == 0 {
		return false
	}
	selector, ok := stack[len(stack)-1].(*ast.SelectorExpr)
	return ok && selector.Sel == id
}

func exported(pkg *types.Package) []string {
	return slices.DeleteFunc(pkg.Scope().Names(), func(name string) bool { return !token.IsExported(name) })
}
