package specialize

import (
	_ "embed" // for the stand-ins
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"github.com/kgen/kgen/internal/generator/output"
)

//go:embed standin/standin.go
var standInText []byte

var standIns = template{"standin.go", output.Normalize(standInText)}

// synonyms are other ways to write builtins that are not functions.
var synonyms = map[string]string{"any": "interface{}", "byte": "uint8", "rune": "int32"}

// HiddenError reports a builtin that the cache cannot do without, and that the
// user's package hides.
type HiddenError struct{ Name string }

// Error returns the cause and the remedy.
func (e HiddenError) Error() string {
	return "the package declares its own " + e.Name + ", and the cache needs Go's; rename that declaration, or move the cache to another package"
}

// replaceBuiltins makes one round of replacing the builtins that the user's
// package hides. Go has no way to reach them from there.
func (p *program) replaceBuiltins(names Names) {
	if !names.hidesBuiltins() {
		return
	}
	for _, f := range p.files {
		for n := range ast.Preorder(f.syntax) {
			switch n := n.(type) {
			case *ast.Ident:
				if synonym, ok := synonyms[n.Name]; ok && names.hides(p.info.Uses[n]) {
					p.edit(replace(n, synonym))
				}
			case *ast.CallExpr:
				if id, ok := n.Fun.(*ast.Ident); ok && names.hides(p.info.Uses[id]) && p.info.Types[id].IsBuiltin() {
					p.replaceBuiltinCall(id.Name, n)
				}
			}
		}
	}
}

func (p *program) replaceBuiltinCall(name string, call *ast.CallExpr) {
	if value := p.info.Types[call].Value; value != nil {
		// The result has to stay constant: for min and max it is one of the arguments.
		text := "int(" + value.ExactString() + ")"
		if i := slices.IndexFunc(call.Args, func(arg ast.Expr) bool {
			v := p.info.Types[arg].Value
			return (name == "min" || name == "max") && constant.Compare(v, token.EQL, value)
		}); i >= 0 {
			text = "(" + p.text(call.Args[i]) + ")"
		}
		p.edit(replace(call, text))
		return
	}
	if len(call.Args) == 0 {
		return
	}

	first := call.Args[0]
	standIn := "Builtin" + upperFirst(name)
	if p.pkg.Scope().Lookup(standIn) == nil {
		switch p.info.TypeOf(first).Underlying().(type) {
		case *types.Slice:
			standIn += "Slice"
		case *types.Map:
			standIn += "Map"
		case *types.Chan:
			standIn += "Chan"
		}
	}
	switch {
	case p.pkg.Scope().Lookup(standIn) == nil:
	case !p.info.Types[first].IsType():
		p.edit(replace(call.Fun, standIn))
	default:
		next := call.Rparen
		if len(call.Args) > 1 {
			next = call.Args[1].Pos()
		}
		p.edit(edit{call.Pos(), first.Pos(), standIn + "["}, edit{first.End(), next, "]("})
	}
}
