package directive

import (
	"errors"
	"go/ast"
	goparser "go/parser"
	"go/scanner"
	"go/token"
	"regexp"
	"strings"
)

// Expr is a type, or the name of a function, as a directive writes it: Go, but
// that an import path may stand for the name of a package.
type Expr struct {
	Role string // such as "key type"
	Pos  token.Position

	// Qualifiers are the expression's mentions of packages, in order.
	Qualifiers []Qualifier

	text string
}

// Qualifier is what precedes the dot of a qualified identifier.
type Qualifier struct {
	Text   string // a package's name, or an import path
	Offset int    // in the expression
}

// qualified matches a string literal, or else a qualifier and the start of its identifier.
var qualified = regexp.MustCompile(quoted + `|([\pL\d_](?:\.?[\pL\pN_~+/-])*)\.[\pL_]`)

func parseExpr(text string) (*Expr, error) {
	e := &Expr{text: text}
	for _, m := range qualified.FindAllStringSubmatchIndex(text, -1) {
		if m[2] < 0 {
			continue
		}
		start := m[2]
		if q := text[start:m[3]]; !strings.ContainsAny(q, "./") {
			start += strings.LastIndexAny(q, "~+-") + 1 // arithmetic, in an array's length
		}
		e.Qualifiers = append(e.Qualifiers, Qualifier{text[start:m[3]], start})
	}

	node, err := goparser.ParseExpr(e.Spell(func(int) string { return "pkg" }))
	if list, ok := errors.AsType[scanner.ErrorList](err); ok {
		return nil, errors.New(list[0].Msg)
	}
	if _, ok := node.(*ast.BasicLit); ok {
		return nil, errors.New("it is a literal")
	}
	return e, err
}

// Spell returns the expression with name(i) in place of its i'th qualifier.
func (e *Expr) Spell(name func(i int) string) string {
	var b strings.Builder
	done := 0
	for i, q := range e.Qualifiers {
		b.WriteString(e.text[done:q.Offset])
		b.WriteString(name(i))
		done = q.Offset + len(q.Text)
	}
	return b.String() + e.text[done:]
}

var blanks = regexp.MustCompile(quoted + `|[ \t]+`)

// String returns the expression as written, with one space for each run of blanks.
func (e *Expr) String() string {
	return blanks.ReplaceAllStringFunc(e.text, func(match string) string {
		if isBlank(match[0]) {
			return " "
		}
		return match
	})
}
