package source

import (
	"bytes"
	"errors"
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/scanner"
	"go/token"
	"iter"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/directive"
)

// File is one of the user's Go files.
type File struct {
	Name       string
	Syntax     *ast.File // as much as parses
	Excluded   bool      // by the current build constraints
	Directives []*directive.Directive

	constraint constraint.Expr
	parts      map[string][]string // from declaredParts
}

func parseFile(cfg Config, path string, text []byte) (*File, diag.List) {
	// Errors are the compiler's to report. AllErrors makes the parser go on past them.
	syntax, err := parser.ParseFile(cfg.Fset, path, text, parser.AllErrors|parser.SkipObjectResolution)
	f := &File{Name: filepath.Base(path), Syntax: syntax}
	f.parts = f.declaredParts()
	f.constrain(nil)

	var errs diag.List
	if list, ok := errors.AsType[scanner.ErrorList](err); ok && f.Package() == "" {
		if bytes.Contains(text, []byte(directive.Prefix)) {
			errs.Addf(list[0].Pos, "file has a directive but no legible package clause (%s); start it with one, and save it as UTF-8 with LF or CRLF", list[0].Msg)
		}
		return f, errs
	}

	var s scanner.Scanner
	lines := token.NewFileSet().AddFile(path, -1, len(text))
	s.Init(lines, text, nil, scanner.ScanComments)
	for inHeader := true; ; {
		pos, tok, comment := s.Scan()
		switch {
		case tok == token.EOF:
			return f, errs
		case tok != token.COMMENT:
			inHeader = false
		case inHeader && constraint.IsGoBuild(comment):
			line, err := constraint.Parse(comment)
			f.constrain(line)
			if err != nil {
				errs.Addf(lines.PositionFor(pos, false), "build constraint does not parse: %v; correct it", err)
			}
		default:
			d, mistakes := directive.Parse(comment, lines.PositionFor(pos, false), cfg.Policies)
			errs = append(errs, mistakes...)
			if d != nil {
				f.Directives = append(f.Directives, d)
			}
		}
	}
}

// Directives returns the directives in the text of a file, and ignores its mistakes.
func (cfg Config) Directives(text []byte) []*directive.Directive {
	if !bytes.Contains(text, []byte(directive.Prefix)) {
		return nil
	}
	file, _ := parseFile(cfg, "", text)
	return file.Directives
}

// Package returns the name in the file's package clause.
func (f *File) Package() string { return f.Syntax.Name.Name }

// IsTest reports whether only tests are built with the file.
func (f *File) IsTest() bool { return strings.HasSuffix(f.Name, "_test.go") }

// Imports iterates over the file's imports: the path of each, and the name that
// the file gives it, if any.
func (f *File) Imports() iter.Seq2[string, string] {
	return func(yield func(path, name string) bool) {
		for _, spec := range f.Syntax.Imports {
			name := ""
			if spec.Name != nil {
				name = spec.Name.Name
			}
			if path, err := strconv.Unquote(spec.Path.Value); err == nil && !yield(path, name) {
				return
			}
		}
	}
}

// UsesCgo reports whether the file imports "C".
func (f *File) UsesCgo() bool {
	for path := range f.Imports() {
		if path == "C" {
			return true
		}
	}
	return false
}

// Declared returns the identifiers that the file declares in its package's scope.
func (f *File) Declared() []*ast.Ident {
	var names []*ast.Ident
	for _, decl := range f.Syntax.Decls {
		switch decl := decl.(type) {
		case *ast.FuncDecl:
			if decl.Recv == nil {
				names = append(names, decl.Name)
			}
		case *ast.GenDecl:
			for _, spec := range decl.Specs {
				switch spec := spec.(type) {
				case *ast.TypeSpec:
					names = append(names, spec.Name)
				case *ast.ValueSpec:
					names = append(names, spec.Names...)
				}
			}
		}
	}
	return names
}
