package specialize

import (
	"bytes"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// foldStatements removes the statements of a list that do nothing or cannot be
// reached, and replaces each decided if statement with its branch.
func (p *program) foldStatements(list []ast.Stmt) {
	reachable := true
	for i, stmt := range list {
		if _, ok := stmt.(*ast.LabeledStmt); ok {
			reachable = true
		}
		branch, isIf := stmt.(*ast.IfStmt)
		switch idle := p.isNoOp(stmt); {
		case !reachable, idle && (isIf || !p.paragraphGoesOn(list[i:])):
			p.remove(stmt)
		case idle:
			p.edit(p.removal(stmt.Pos(), stmt.End()))
		case isIf:
			p.foldIf(branch, list[i+1:])
		}
		reachable = reachable && !p.leaves(stmt)
	}
}

// paragraphGoesOn reports whether a comment above list[0] is also about a later
// statement that stays.
func (p *program) paragraphGoesOn(list []ast.Stmt) bool {
	if len(list) < 2 || p.line(list[1].Pos()) > p.line(list[0].End())+1 {
		return false
	}
	return !p.isNoOp(list[1]) || p.paragraphGoesOn(list[1:])
}

// decided returns the branch that s is sure to take, nil being none.
func (p *program) decided(s *ast.IfStmt) (branch ast.Stmt, ok bool) {
	value, ok := p.constant(s.Cond)
	if value {
		return s.Body, ok
	}
	return s.Else, ok
}

// isNoOp reports whether stmt, which may be nil, does nothing.
func (p *program) isNoOp(stmt ast.Stmt) bool {
	switch s := stmt.(type) {
	case nil:
		return true
	case *ast.BlockStmt:
		return !slices.ContainsFunc(s.List, func(s ast.Stmt) bool { return !p.isNoOp(s) })
	case *ast.ExprStmt:
		return p.isPure(s.X)
	case *ast.DeferStmt:
		return p.isPure(s.Call)
	case *ast.IfStmt:
		if branch, ok := p.decided(s); ok {
			return p.isNoOp(s.Init) && p.isNoOp(branch)
		}
		return p.isNoOp(s.Init) && p.isPure(s.Cond) && p.isNoOp(s.Body) && p.isNoOp(s.Else)
	case *ast.RangeStmt:
		switch p.info.TypeOf(s.X).Underlying().(type) {
		case *types.Chan, *types.Signature:
			return false
		}
		return s.Tok != token.ASSIGN && p.isPure(s.X) && p.isNoOp(s.Body)
	case *ast.AssignStmt:
		return p.areUnusedTargets(s.Lhs) && p.arePure(s.Rhs)
	case *ast.DeclStmt:
		specs := s.Decl.(*ast.GenDecl).Specs
		return !slices.ContainsFunc(specs, func(spec ast.Spec) bool {
			v, ok := spec.(*ast.ValueSpec)
			return !ok || !p.arePure(v.Values) || slices.ContainsFunc(v.Names, func(id *ast.Ident) bool { return !p.isUnused(id) })
		})
	}
	return false
}

// leaves reports whether control never passes from stmt to the next statement.
func (p *program) leaves(stmt ast.Stmt) bool {
	switch s := stmt.(type) {
	case *ast.ReturnStmt, *ast.BranchStmt:
		return true
	case *ast.BlockStmt:
		return len(s.List) > 0 && p.leaves(s.List[len(s.List)-1])
	case *ast.ExprStmt:
		call, ok := s.X.(*ast.CallExpr)
		return ok && p.info.Types[call.Fun].IsBuiltin() && p.text(call.Fun) == "panic"
	case *ast.IfStmt:
		if branch, ok := p.decided(s); ok {
			return p.leaves(branch)
		}
		return p.leaves(s.Body) && p.leaves(s.Else)
	}
	return false
}

// foldIf replaces s with the branch that it is sure to take. Rest follows s.
func (p *program) foldIf(s *ast.IfStmt, rest []ast.Stmt) {
	branch, ok := p.decided(s)
	if !ok {
		return
	}
	if p.leaves(branch) {
		rest = nil
	}
	if s.Init != nil {
		// The statement moves out, and the next round deals with what is left.
		open, shut := "", ""
		if !p.canMerge(s, s, rest) {
			open, shut = "{\n", "\n}"
		}
		p.edit(edit{s.Pos(), s.Init.Pos(), open}, edit{s.Init.End(), s.Cond.Pos(), "\nif "}, edit{s.End() - 1, s.End(), "}" + shut})
		return
	}

	from, to := branch.Pos(), branch.End()
	if block, ok := branch.(*ast.BlockStmt); ok && p.canMerge(s, block, rest) {
		f := p.fileAt(from)
		inside := f.text[f.lines.Offset(from)+1 : f.lines.Offset(to)-1]
		from += token.Pos(1 + len(inside) - len(bytes.TrimLeft(inside, " \t\n")))
		to = from + token.Pos(len(bytes.TrimSpace(inside)))
	}
	p.edit(edit{s.Pos(), from, ""}, edit{to, s.End(), ""})
}

// canMerge reports whether what is declared in the scope of inner, a part of s,
// can be declared in the place of s without harm to the statements in rest.
func (p *program) canMerge(s *ast.IfStmt, inner ast.Node, rest []ast.Stmt) bool {
	declared, outer := p.info.Scopes[inner], p.info.Scopes[s].Parent()
	for _, name := range declared.Names() {
		if obj := outer.Lookup(name); obj != nil && obj.Pos() < s.Pos() {
			return false
		}
	}
	for _, stmt := range rest {
		for n := range ast.Preorder(stmt) {
			if id, ok := n.(*ast.Ident); ok && declared.Lookup(id.Name) != nil {
				return false
			}
		}
	}
	return true
}

// foldElse simplifies the else branch of s.
func (p *program) foldElse(s *ast.IfStmt) {
	if s.Else != nil && p.isNoOp(s.Else) {
		p.edit(edit{s.Body.End(), s.End(), ""})
	} else if next, ok := s.Else.(*ast.IfStmt); ok {
		switch branch, ok := p.decided(next); {
		case ok && next.Init == nil:
			p.edit(edit{next.Pos(), branch.Pos(), ""}, edit{branch.End(), next.End(), ""})
		case ok:
			p.edit(edit{s.Body.Rbrace, next.Pos(), "} else {\n"}, edit{next.End() - 1, next.End(), "}\n}"})
		}
	}
}

// foldCases removes the cases of a switch without a tag that cannot be taken.
func (p *program) foldCases(s *ast.SwitchStmt) {
	if s.Tag != nil {
		return
	}
	for n := range ast.Preorder(s) {
		if branch, ok := n.(*ast.BranchStmt); ok && branch.Tok == token.FALLTHROUGH {
			return
		}
	}
	for _, stmt := range s.Body.List {
		if clause := stmt.(*ast.CaseClause); len(clause.List) == 1 {
			if value, ok := p.constant(clause.List[0]); ok && !value {
				p.remove(clause)
			}
		}
	}
}

// isUnused reports whether e, which may be nil, is a variable that nothing reads.
func (p *program) isUnused(e ast.Expr) bool {
	id, ok := e.(*ast.Ident)
	return ok && p.object(id) != nil && p.object(id).Pkg() == p.pkg && p.unused[p.object(id).Pos()]
}

func isBlank(e ast.Expr) bool {
	id, ok := e.(*ast.Ident)
	return ok && id.Name == "_"
}

// areUnusedTargets reports whether targets are unused variables, and perhaps
// blanks. An assignment to blanks alone is there on purpose.
func (p *program) areUnusedTargets(targets []ast.Expr) bool {
	return slices.ContainsFunc(targets, p.isUnused) &&
		!slices.ContainsFunc(targets, func(e ast.Expr) bool { return !p.isUnused(e) && !isBlank(e) })
}

// blankUnused takes the unused variables out of an assignment, a child of parent.
func (p *program) blankUnused(s *ast.AssignStmt, parent ast.Node) {
	if !slices.ContainsFunc(s.Lhs, p.isUnused) {
		return
	}
	if branch, ok := parent.(*ast.IfStmt); ok && p.isNoOp(s) {
		p.edit(edit{s.Pos(), branch.Cond.Pos(), ""})
		return
	}
	if call, ok := s.Rhs[0].(*ast.CallExpr); ok && len(s.Rhs) == 1 && p.areUnusedTargets(s.Lhs) && p.info.Types[call.Fun].IsValue() {
		p.edit(edit{s.Pos(), call.Pos(), ""})
		return
	}
	var edits []edit
	declares := false
	for _, target := range s.Lhs {
		if p.isUnused(target) {
			edits = append(edits, replace(target, "_"))
		} else if id, ok := target.(*ast.Ident); ok && !isBlank(id) && p.info.Defs[id] != nil {
			declares = true
		}
	}
	if s.Tok == token.DEFINE && !declares {
		edits = append(edits, edit{s.TokPos, s.TokPos + 1, ""})
	}
	p.edit(edits...)
}

// blankUnusedRange takes the unused variables out of a range clause.
func (p *program) blankUnusedRange(s *ast.RangeStmt) {
	switch {
	case s.Value == nil && p.isUnused(s.Key), p.areUnusedTargets([]ast.Expr{s.Key, s.Value}):
		p.edit(edit{s.Key.Pos(), s.Range, ""})
	case p.isUnused(s.Value):
		p.edit(edit{s.Key.End(), s.Value.End(), ""})
	case p.isUnused(s.Key):
		p.edit(replace(s.Key, "_"))
	}
}
