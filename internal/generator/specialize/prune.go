package specialize

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// A unit is a piece of code that stays or goes as a whole: a declaration, one
// of a group of them, or a field.
type unit struct {
	node   ast.Node
	names  []*ast.Ident
	parent *unit          // the group of a declaration, or the type of a field
	uses   []types.Object // what must stay with it
	live   bool
}

// prune removes all that the cache's type and constructors do not lead to.
func (p *program) prune() {
	var units []*unit
	for _, f := range p.files {
		for _, decl := range f.syntax.Decls {
			units = append(units, p.units(decl)...)
		}
	}
	owners := map[types.Object]*unit{}
	for _, u := range units {
		for _, id := range u.names {
			owners[p.info.Defs[id]] = u
		}
	}

	var keep func(*unit)
	keep = func(u *unit) {
		if u == nil || u.live {
			return
		}
		u.live = true
		keep(u.parent)
		for _, obj := range u.uses {
			keep(owners[obj])
		}
	}
	roots := append([]string{"_", "init"}, publicNames...)
	for _, u := range units {
		if _, isField := u.node.(*ast.Field); !isField &&
			slices.ContainsFunc(u.names, func(id *ast.Ident) bool { return slices.Contains(roots, id.Name) && !isMethod(p.info.Defs[id]) }) {
			keep(u)
		}
	}

	// A parent comes before its parts, and its removal covers theirs.
	for _, u := range units {
		if !u.live {
			p.remove(u.node)
		}
	}
}

func isMethod(obj types.Object) bool {
	fn, ok := obj.(*types.Func)
	return ok && fn.Signature().Recv() != nil
}

// units divides a declaration into units.
func (p *program) units(decl ast.Decl) []*unit {
	group, ok := decl.(*ast.GenDecl)
	if !ok {
		return []*unit{p.newUnit(decl, nil, decl.(*ast.FuncDecl).Name)}
	}
	whole := &unit{node: decl}
	units := []*unit{whole}
	for _, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.ImportSpec:
			return nil
		case *ast.ValueSpec:
			u := p.newUnit(spec, whole, spec.Names...)
			if group.Tok == token.CONST && (len(spec.Values) == 0 || slices.Contains(u.uses, types.Universe.Lookup("iota"))) {
				// Its value depends on the constants before it.
				for _, before := range units[1:] {
					u.uses = append(u.uses, p.info.Defs[before.names[0]])
				}
			}
			units = append(units, u)
		case *ast.TypeSpec:
			units = append(units, p.typeUnits(spec, whole)...)
		}
	}
	return units
}

// typeUnits returns the unit of a type, and then those of its fields that can go.
func (p *program) typeUnits(spec *ast.TypeSpec, group *unit) []*unit {
	typ := &unit{node: spec, names: []*ast.Ident{spec.Name}, parent: group}
	units := []*unit{typ}
	if spec.TypeParams != nil {
		typ.uses = p.uses(spec.TypeParams)
	}
	if structure, ok := spec.Type.(*ast.StructType); ok {
		for _, field := range structure.Fields.List {
			if len(field.Names) == 0 || slices.ContainsFunc(field.Names, func(id *ast.Ident) bool { return id.IsExported() || isBlank(id) }) {
				typ.uses = append(typ.uses, p.uses(field)...)
			} else {
				units = append(units, p.newUnit(field, typ, field.Names...))
			}
		}
	} else {
		typ.uses = append(typ.uses, p.uses(spec.Type)...)
	}

	if named, ok := p.info.Defs[spec.Name].Type().(*types.Named); ok {
		for method := range named.Methods() {
			if method.Exported() || p.inInterface(method.Name()) {
				typ.uses = append(typ.uses, method)
			}
		}
	}
	return units
}

// inInterface reports whether an interface of the templates has a method called name.
func (p *program) inInterface(name string) bool {
	for id, obj := range p.info.Defs {
		if id.Name == name && isMethod(obj) && p.funcs[obj] == nil {
			return true
		}
	}
	return false
}

func (p *program) newUnit(n ast.Node, parent *unit, names ...*ast.Ident) *unit {
	return &unit{node: n, names: names, parent: parent, uses: p.uses(n)}
}

// uses returns what the code under root refers to.
func (p *program) uses(root ast.Node) []types.Object {
	var objects []types.Object
	for n := range ast.Preorder(root) {
		switch n := n.(type) {
		case *ast.Ident:
			objects = append(objects, p.object(n))
			if embedded := p.info.Uses[n]; embedded != nil && p.info.Defs[n] != nil {
				objects = append(objects, embedded)
			}
		case *ast.CompositeLit:
			if len(n.Elts) == 0 {
				break
			}
			if _, keyed := n.Elts[0].(*ast.KeyValueExpr); !keyed {
				objects = append(objects, fieldsOf(p.info.TypeOf(n))...)
			}
		}
	}
	return objects
}

// fieldsOf returns the fields of a struct, or of one that t points to.
func fieldsOf(t types.Type) []types.Object {
	var fields []types.Object
	switch t := t.Underlying().(type) {
	case *types.Pointer:
		return fieldsOf(t.Elem())
	case *types.Struct:
		for field := range t.Fields() {
			fields = append(fields, field.Origin())
		}
	}
	return fields
}
