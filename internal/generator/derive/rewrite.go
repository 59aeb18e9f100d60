package main

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/types/typeutil"
)

const (
	parameters = "[K comparable, V any]"
	arguments  = "[K, V]"
)

// supplier returns the cache's traits as a function can reach them by itself, or "".
// They take the place of the cache's seed.
func supplier(decl *ast.FuncDecl, owner types.Object) string {
	switch owner.Name() {
	case "New":
		return "c.seed"
	case "Cache":
		return decl.Recv.List[0].Names[0].Name + ".seed"
	case "shard":
		return decl.Recv.List[0].Names[0].Name + ".cache.seed"
	}
	return ""
}

// substitutes has the names of package runtime that give way to the traits.
var substitutes = map[string]string{"Seed": "traits" + arguments, "NewSeed": "newTraits" + arguments}

// traitMethods are the functions of placeholder.go that become methods of the traits.
var traitMethods = []string{"validKey", "heapBytes", "checkMeasurable"}

// A rewriter makes two changes to the templates. Types and functions that depend
// on Key or Value take them as type parameters; and functions that use a cell
// or one of traitMethods are passed the traits, unless their receiver has them.
type rewriter struct {
	*packages.Package
	generic, takesTraits map[types.Object]bool
	onTraits             map[types.Object]bool   // the traitMethods
	renamed              map[types.Object]string // Key and Value
}

func newRewriter(pkg *packages.Package) *rewriter {
	r := &rewriter{Package: pkg, generic: map[types.Object]bool{}, takesTraits: map[types.Object]bool{}, onTraits: map[types.Object]bool{}}
	scope := pkg.Types.Scope()
	for _, name := range traitMethods {
		r.onTraits[scope.Lookup(name)] = true
	}
	for _, cell := range []string{"keyCell", "valueCell"} {
		for method := range scope.Lookup(cell).Type().(*types.Named).Methods() {
			r.takesTraits[method] = true
		}
	}
	key, value := scope.Lookup("Key"), scope.Lookup("Value")
	r.generic[key], r.generic[value] = true, true
	for marked := -1; marked != len(r.generic)+len(r.takesTraits); {
		marked = len(r.generic) + len(r.takesTraits)
		for _, file := range pkg.Syntax {
			ast.Inspect(file, r.mark)
		}
	}
	r.renamed = map[types.Object]string{key: "K", value: "V"}
	return r
}

// mark passes both properties on to a declaration from what it mentions.
func (r *rewriter) mark(node ast.Node) (descend bool) {
	switch node := node.(type) {
	case *ast.TypeSpec:
		if r.mentions(node, r.generic) {
			r.generic[r.TypesInfo.Defs[node.Name]] = true
		}
	case *ast.FuncDecl:
		if r.mentions(node, r.generic) {
			r.generic[r.owner(node)] = true
		}
		if (r.mentions(node, r.takesTraits) || r.mentions(node, r.onTraits)) && supplier(node, r.owner(node)) == "" {
			r.takesTraits[r.TypesInfo.Defs[node.Name]] = true
		}
	default:
		return true
	}
	return false
}

func (r *rewriter) mentions(node ast.Node, objects map[types.Object]bool) bool {
	for node := range ast.Preorder(node) {
		if name, ok := node.(*ast.Ident); ok && objects[r.TypesInfo.Uses[name]] {
			return true
		}
	}
	return false
}

// owner returns the receiver's type for a method, and otherwise the function.
func (r *rewriter) owner(decl *ast.FuncDecl) types.Object {
	if decl.Recv == nil {
		return r.TypesInfo.Defs[decl.Name]
	}
	receiver := decl.Recv.List[0].Type
	if pointer, ok := receiver.(*ast.StarExpr); ok {
		receiver = pointer.X
	}
	return r.TypesInfo.Uses[receiver.(*ast.Ident)]
}

// An edit replaces the source from one position up to another.
type edit struct {
	from, to token.Pos
	text     string
}

// rewrite returns the new text of decl, given the source of its file.
func (r *rewriter) rewrite(decl ast.Decl, source []byte) []byte {
	edits := r.edits(decl)
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Compare(a.from, b.from) })
	var text []byte
	file, at := r.Fset.File(decl.Pos()), start(decl)
	for _, e := range append(edits, edit{decl.End(), decl.End(), ""}) {
		text = append(append(text, source[file.Offset(at):file.Offset(e.from)]...), e.text...)
		at = e.to
	}
	return text
}

// start returns where decl begins, with its doc comment.
func start(decl ast.Decl) token.Pos {
	var doc *ast.CommentGroup
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		doc = decl.Doc
	case *ast.GenDecl:
		doc = decl.Doc
	}
	if doc == nil {
		return decl.Pos()
	}
	return doc.Pos()
}

func (r *rewriter) edits(decl ast.Decl) (edits []edit) {
	insert := func(at token.Pos, text string) { edits = append(edits, edit{at, at, text}) }
	traits := "tr"
	for node := range ast.Preorder(decl) {
		switch node := node.(type) {
		case *ast.FuncDecl:
			if r.takesTraits[r.TypesInfo.Defs[node.Name]] {
				insert(node.Type.Params.Opening+1, traits+" *traits"+arguments+",")
			} else if path := supplier(node, r.owner(node)); path != "" {
				traits = "&" + path
			}
		case *ast.CallExpr:
			if r.takesTraits[typeutil.Callee(r.TypesInfo, node)] {
				insert(node.Lparen+1, traits+",")
			}
		case *ast.SelectorExpr:
			if pkg, ok := node.X.(*ast.Ident); ok && pkg.Name == "runtime" && substitutes[node.Sel.Name] != "" {
				edits = append(edits, edit{node.Pos(), node.End(), substitutes[node.Sel.Name]})
			}
		case *ast.Ident:
			switch used := r.TypesInfo.Uses[node]; {
			case r.renamed[used] != "":
				edits = append(edits, edit{node.Pos(), node.End(), r.renamed[used]})
			case r.onTraits[used]:
				insert(node.Pos(), strings.TrimPrefix(traits, "&")+".")
			case r.generic[used]:
				insert(node.End(), arguments)
			case r.generic[r.TypesInfo.Defs[node]]:
				insert(node.End(), parameters)
			}
		}
	}
	return edits
}
