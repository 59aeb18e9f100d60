package specialize

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strconv"
)

// fold makes one round of the simplifications that the constants allow.
func (p *program) fold() {
	for _, f := range p.files {
		ast.PreorderStack(f.syntax, nil, func(n ast.Node, stack []ast.Node) bool {
			switch n := n.(type) {
			case *ast.GenDecl:
				return n.Tok != token.CONST
			case *ast.BlockStmt:
				p.foldStatements(n.List)
			case *ast.CaseClause:
				p.foldStatements(n.Body)
			case *ast.CommClause:
				p.foldStatements(n.Body)
			case *ast.IfStmt:
				p.foldElse(n)
			case *ast.SwitchStmt:
				p.foldCases(n)
			case *ast.AssignStmt:
				p.blankUnused(n, stack[len(stack)-1])
			case *ast.RangeStmt:
				p.blankUnusedRange(n)
			case ast.Expr:
				return !p.foldExpr(n, stack[len(stack)-1])
			}
			return true
		})
	}
}

// foldExpr simplifies e, and reports whether that leaves nothing of it.
func (p *program) foldExpr(e ast.Expr, parent ast.Node) bool {
	if value, ok := p.constant(e); ok {
		if text := strconv.FormatBool(value); p.text(e) != text {
			p.edit(replace(e, text))
		}
		return true
	}
	switch e := e.(type) {
	case *ast.BinaryExpr:
		if e.Op != token.LAND && e.Op != token.LOR {
			break
		}
		// As e is not constant, a constant on its left is the one that changes nothing.
		if _, ok := p.constant(e.X); ok {
			p.reduce(e, e.Y, parent)
		} else if value, ok := p.constant(e.Y); ok && value == (e.Op == token.LAND) {
			p.reduce(e, e.X, parent)
		}
	case *ast.CallExpr:
		if arg := p.identity(e); arg != nil {
			p.reduce(e, arg, parent)
		}
	}
	return false
}

// reduce replaces e, a child of parent, with a part of it.
func (p *program) reduce(e, part ast.Expr, parent ast.Node) {
	if paren, ok := parent.(*ast.ParenExpr); ok && isPrimary(part) {
		e = paren
	}
	p.edit(edit{e.Pos(), part.Pos(), ""}, edit{part.End(), e.End(), ""})
}

// isPrimary reports whether e can be an operand without parentheses.
func isPrimary(e ast.Expr) bool {
	switch e.(type) {
	case *ast.Ident, *ast.BasicLit, *ast.SelectorExpr, *ast.IndexExpr, *ast.CallExpr, *ast.ParenExpr:
		return true
	}
	return false
}

// constant returns the value of a boolean expression that need not be evaluated.
// Comparisons of numbers are left alone, since they may vary with the platform.
func (p *program) constant(e ast.Expr) (value, ok bool) {
	switch e := e.(type) {
	case *ast.Ident:
		if c, ok := p.info.Uses[e].(*types.Const); ok && c.Val().Kind() == constant.Bool && (c.Pkg() == nil || p.isGlobal(c)) {
			return constant.BoolVal(c.Val()), true
		}
	case *ast.ParenExpr:
		return p.constant(e.X)
	case *ast.UnaryExpr:
		value, ok := p.constant(e.X)
		return !value, ok && e.Op == token.NOT
	case *ast.BinaryExpr:
		if e.Op != token.LAND && e.Op != token.LOR {
			break
		}
		decisive := e.Op == token.LOR
		x, xok := p.constant(e.X)
		y, yok := p.constant(e.Y)
		if xok && x == decisive || yok && y == decisive && p.isPure(e.X) {
			return decisive, true
		}
		return y, xok && yok
	case *ast.CallExpr:
		if id, ok := result(p.callee(e)).(*ast.Ident); ok && p.isPure(e) {
			return p.constant(id)
		}
	}
	return false, false
}

// callee returns the declaration of what call calls, if that is an unexported
// function or method of the templates.
func (p *program) callee(call *ast.CallExpr) *ast.FuncDecl {
	id, ok := call.Fun.(*ast.Ident)
	if selector, isSelector := call.Fun.(*ast.SelectorExpr); isSelector {
		id, ok = selector.Sel, true
	}
	if !ok || id.IsExported() {
		return nil
	}
	return p.funcs[p.object(id)]
}

// result returns the expression that fn, which may be nil, does nothing but return.
func result(fn *ast.FuncDecl) ast.Expr {
	if fn != nil && len(fn.Body.List) == 1 {
		if ret, ok := fn.Body.List[0].(*ast.ReturnStmt); ok && len(ret.Results) == 1 {
			return ret.Results[0]
		}
	}
	return nil
}

// identity returns the argument of a call to a function that just returns it.
func (p *program) identity(call *ast.CallExpr) ast.Expr {
	fn := p.callee(call)
	id, ok := result(fn).(*ast.Ident)
	if !ok || fn.Recv != nil || len(call.Args) != 1 || !isPrimary(call.Args[0]) {
		return nil
	}
	arg := p.info.Types[call.Args[0]]
	if v, ok := p.info.Uses[id].(*types.Var); !ok || v.Kind() != types.ParamVar ||
		arg.Value != nil || !types.Identical(arg.Type, p.info.TypeOf(call)) {
		return nil
	}
	return call.Args[0]
}

// isPure reports whether e need not be evaluated if its result is not used. The
// templates rely on no expression just to panic, and on no atomic load just to
// order memory.
func (p *program) isPure(e ast.Expr, callers ...*ast.FuncDecl) bool {
	pure := true
	ast.Inspect(e, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.UnaryExpr:
			pure = pure && n.Op != token.ARROW
		case *ast.CallExpr:
			pure = pure && p.isPureCall(n, callers)
		}
		return pure
	})
	return pure
}

// isPureCall is isPure for a call alone, whatever its operands do.
func (p *program) isPureCall(call *ast.CallExpr, callers []*ast.FuncDecl) bool {
	fn := p.callee(call)
	switch fun := p.info.Types[call.Fun]; {
	case fun.IsType():
		return true
	case fun.IsBuiltin():
		return slices.Contains([]string{"len", "cap", "min", "max"}, p.text(call.Fun))
	case fn == nil:
		return p.isAtomicLoad(call)
	case slices.Contains(callers, fn):
		return false
	}
	return len(fn.Body.List) == 0 || result(fn) != nil && p.isPure(result(fn), append(callers, fn)...)
}

func (p *program) isAtomicLoad(call *ast.CallExpr) bool {
	selector, ok := call.Fun.(*ast.SelectorExpr)
	return ok && selector.Sel.Name == "Load" && p.info.Uses[selector.Sel].Pkg().Path() == "sync/atomic"
}

func (p *program) arePure(list []ast.Expr) bool {
	return !slices.ContainsFunc(list, func(e ast.Expr) bool { return !p.isPure(e) })
}
