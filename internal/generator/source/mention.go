package source

import (
	"go/ast"
	"regexp"
	"slices"

	"github.com/kgen/kgen/internal/generator/directive"
)

var word = regexp.MustCompile(`[\pL_][\pL\pN_]*`)

// Declaring returns the files, of any build, that may declare what a directive in
// file names, or what that consists of.
func (d *Dir) Declaring(file *File, of *directive.Directive) (files []*File) {
	var names []string
	for _, e := range of.Exprs() {
		names = append(names, word.FindAllString(e.String(), -1)...)
	}
	seen := map[string]bool{}
	for i := 0; i < len(names); i++ {
		if seen[names[i]] {
			continue
		}
		seen[names[i]] = true
		for _, f := range d.Files {
			parts, declared := f.parts[names[i]]
			if !declared || f.Package() != file.Package() || f.IsTest() && !file.IsTest() {
				continue
			}
			names = append(names, parts...)
			if !slices.Contains(files, f) {
				files = append(files, f)
			}
		}
	}
	return files
}

// declaredParts returns each name that f declares, with those that it consists of
// if it is a type. What lies behind a pointer makes no difference to a cache.
func (f *File) declaredParts() map[string][]string {
	parts := map[string][]string{}
	for _, id := range f.Declared() {
		parts[id.Name] = nil
	}
	for _, decl := range f.Syntax.Decls {
		group, ok := decl.(*ast.GenDecl)
		if !ok {
			continue
		}
		for _, spec := range group.Specs {
			if spec, ok := spec.(*ast.TypeSpec); ok && spec.Type != nil {
				parts[spec.Name.Name] = inlineNames(spec.Type)
			}
		}
	}
	return parts
}

func inlineNames(typ ast.Expr) (names []string) {
	ast.Inspect(typ, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.Ident:
			names = append(names, n.Name)
		case *ast.Field:
			names = append(names, inlineNames(n.Type)...)
			return false
		case *ast.ArrayType:
			return n.Len != nil
		case *ast.StarExpr, *ast.SelectorExpr, *ast.MapType, *ast.ChanType, *ast.FuncType, *ast.InterfaceType:
			return false
		}
		return true
	})
	return names
}
