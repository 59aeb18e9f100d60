package specialize

import (
	"bytes"
	"cmp"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/load"
)

// A program is the templates on their way to being one cache.
type program struct {
	user  *load.Package
	refs  map[string]*load.Ref
	fset  *token.FileSet
	files []*file

	// What the last check found.
	pkg    *types.Package
	info   *types.Info
	funcs  map[types.Object]*ast.FuncDecl
	unused map[token.Pos]bool // the declarations of variables that nothing reads
}

type file struct {
	template
	syntax *ast.File // nil if the text has changed
	lines  *token.File
	edits  []edit
}

// An edit replaces the text between two positions.
type edit struct {
	from, to token.Pos
	text     string
}

func replace(n ast.Node, text string) edit { return edit{n.Pos(), n.End(), text} }

func newProgram(user *load.Package, refs map[string]*load.Ref, templates []template) *program {
	p := &program{user: user, refs: refs, fset: token.NewFileSet()}
	for _, t := range templates {
		p.files = append(p.files, &file{template: t})
	}
	return p
}

// check parses and type-checks the program as it now stands.
func (p *program) check() error {
	// With the path of the user's package, it may use unexported fields of the key.
	p.pkg = types.NewPackage(p.user.Types.Path(), "templates")
	for name, ref := range p.refs {
		if ref.IsType {
			p.pkg.Scope().Insert(types.NewTypeName(token.NoPos, p.pkg, name, ref.Type))
		} else {
			p.pkg.Scope().Insert(types.NewVar(token.NoPos, p.pkg, name, ref.Type))
		}
	}

	syntax := make([]*ast.File, len(p.files))
	for i, f := range p.files {
		if f.syntax == nil {
			var err error
			f.syntax, err = parser.ParseFile(p.fset, f.name, f.text, parser.ParseComments|parser.SkipObjectResolution)
			if err != nil {
				return err
			}
			f.syntax.Name.Name, f.lines = p.pkg.Name(), p.fset.File(f.syntax.Pos())
		}
		syntax[i] = f.syntax
	}

	var failure error
	p.unused = map[token.Pos]bool{}
	config := types.Config{Importer: p.user, Sizes: load.Sizes, Error: func(err error) {
		// Folding leaves variables and imports unused, which are soft errors.
		if soft, ok := errors.AsType[types.Error](err); ok && soft.Soft {
			p.unused[soft.Pos] = strings.HasPrefix(soft.Msg, "declared and not used")
		} else {
			failure = cmp.Or(failure, err)
		}
	}}
	p.info = &types.Info{
		Defs:      map[*ast.Ident]types.Object{},
		Uses:      map[*ast.Ident]types.Object{},
		Types:     map[ast.Expr]types.TypeAndValue{},
		Scopes:    map[ast.Node]*types.Scope{},
		Implicits: map[ast.Node]types.Object{},
	}
	_ = types.NewChecker(&config, p.fset, p.pkg, p.info).Files(syntax)

	p.funcs = map[types.Object]*ast.FuncDecl{}
	for _, f := range p.files {
		for _, decl := range f.syntax.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok {
				p.funcs[p.info.Defs[fn.Name]] = fn
			}
		}
	}
	return failure
}

// object returns what id declares or refers to; in a generic type, as declared.
func (p *program) object(id *ast.Ident) types.Object {
	switch obj := p.info.ObjectOf(id).(type) {
	case *types.Func:
		return obj.Origin()
	case *types.Var:
		return obj.Origin()
	default:
		return obj
	}
}

func (p *program) isGlobal(obj types.Object) bool { return obj != nil && obj.Parent() == p.pkg.Scope() }

func (p *program) fileAt(pos token.Pos) *file {
	i := slices.IndexFunc(p.files, func(f *file) bool { return f.syntax.FileStart <= pos && pos <= f.syntax.FileEnd })
	return p.files[i]
}

func (p *program) text(n ast.Node) string {
	f := p.fileAt(n.Pos())
	return string(f.text[f.lines.Offset(n.Pos()):f.lines.Offset(n.End())])
}

func (p *program) line(pos token.Pos) int { return p.fset.File(pos).Line(pos) }

// edit makes edits to one file: all of them, or none if one overlaps an earlier
// edit. So code that is dropped needs no other care, and what is turned away
// from code that stays is tried again after the next check.
func (p *program) edit(edits ...edit) bool {
	f := p.fileAt(edits[0].from)
	for _, e := range edits {
		if slices.ContainsFunc(f.edits, func(old edit) bool { return old.from < e.to && e.from < old.to }) {
			return false
		}
	}
	f.edits = append(f.edits, edits...)
	return true
}

// edited returns the file's text from a position on, with the edits made.
func (f *file) edited(from token.Pos) []byte {
	slices.SortFunc(f.edits, func(a, b edit) int { return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to)) })
	var text []byte
	done := f.lines.Offset(from)
	for _, e := range f.edits {
		if e.from >= from {
			text = append(append(text, f.text[done:f.lines.Offset(e.from)]...), e.text...)
			done = f.lines.Offset(e.to)
		}
	}
	return append(text, f.text[done:]...)
}

// apply puts the edits into effect, and reports whether there were any.
func (p *program) apply() (changed bool) {
	for _, f := range p.files {
		if len(f.edits) > 0 {
			f.text, f.syntax, f.edits = f.edited(f.syntax.FileStart), nil, nil
			changed = true
		}
	}
	return changed
}

// removal returns the edit that removes the code between two positions. If that
// has its lines to itself, they go whole, with a comment at the end of the last.
func (p *program) removal(from, to token.Pos) edit {
	f := p.fileAt(from)
	start, end := f.lines.Offset(from), f.lines.Offset(to)
	before := f.text[bytes.LastIndexByte(f.text[:start], '\n')+1 : start]
	after, _, _ := bytes.Cut(f.text[end:], []byte("\n"))
	rest := bytes.TrimSpace(after)
	if len(bytes.TrimSpace(before)) == 0 && (len(rest) == 0 || bytes.HasPrefix(rest, []byte("//"))) {
		return edit{from - token.Pos(len(before)), min(to+token.Pos(len(after))+1, f.syntax.FileEnd), ""}
	}
	if bytes.HasPrefix(after, []byte(";")) {
		to++
	}
	return edit{from, to, ""}
}

// withComment returns where n starts, counting a comment on the lines just above it.
func (p *program) withComment(n ast.Node) token.Pos {
	f := p.fileAt(n.Pos())
	for _, group := range slices.Backward(f.syntax.Comments) {
		if group.End() > n.Pos() {
			continue
		}
		start := n.Pos()
		for _, c := range slices.Backward(group.List) {
			indent := f.text[f.lines.Offset(f.lines.LineStart(p.line(c.Pos()))):f.lines.Offset(c.Pos())]
			if p.line(c.End())+1 != p.line(start) || len(bytes.TrimSpace(indent)) > 0 {
				break
			}
			start = c.Pos()
		}
		return start
	}
	return n.Pos()
}

// remove removes n, with its comments.
func (p *program) remove(n ast.Node) { p.edit(p.removal(p.withComment(n), n.End())) }
