package specialize

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"strings"
	"unicode"
)

var (
	// word matches an identifier, with a dot or a bracket that precedes it.
	word = regexp.MustCompile(`[.\[]?[\pL_][\pL\d_]*`)
	// subject matches the first word of a doc comment, and an article before it.
	subject = regexp.MustCompile(`^// ((?:An? |The )?([\pL_][\pL\d_]*))`)
)

// renameInComments renames what the comments of f mention. Many of the
// templates' names are English words too, so a word counts only if it begins
// the doc comment of its declaration, is a link, or has a capital letter that
// English would not give it.
func (r *renamer) renameInComments(f *file) {
	for n := range ast.Preorder(f.syntax) {
		switch n := n.(type) {
		case *ast.FuncDecl:
			r.renameSubject(n.Doc, n.Name)
		case *ast.GenDecl:
			for _, spec := range n.Specs {
				switch spec := spec.(type) {
				case *ast.TypeSpec:
					r.renameSubject(cmp.Or(spec.Doc, n.Doc), spec.Name)
				case *ast.ValueSpec:
					r.renameSubject(cmp.Or(spec.Doc, n.Doc), spec.Names[0])
				}
			}
		}
	}

	for _, group := range f.syntax.Comments {
		before := "."
		for _, c := range group.List {
			for _, m := range word.FindAllStringIndex(c.Text, -1) {
				lead := before + strings.TrimRight(c.Text[len("//"):m[0]], " \t")
				r.renameWord(f, c, m[0], m[1], strings.HasSuffix(lead, "."))
			}
			before += c.Text[len("//"):]
		}
	}
}

func (r *renamer) renameSubject(doc *ast.CommentGroup, id *ast.Ident) {
	if doc == nil || !r.isGlobal(r.info.Defs[id]) {
		return
	}
	// The article goes, since the new name may call for another.
	if m := subject.FindStringSubmatch(doc.List[0].Text); m != nil && m[2] == id.Name {
		from := doc.Pos() + token.Pos(len("// "))
		r.edit(edit{from, from + token.Pos(len(m[1])), r.names.of(id.Name)})
	}
}

// renameWord renames c.Text[from:to], a match of word, if it is a mention.
func (r *renamer) renameWord(f *file, c *ast.Comment, from, to int, startsSentence bool) {
	name, isLink := strings.CutPrefix(c.Text[from:to], "[")
	if isLink {
		from++
		isLink = strings.ContainsAny(c.Text[from-2:from-1], " \t(") // not an index
	}
	_, obj := r.info.Scopes[f.syntax].LookupParent(name, token.NoPos)
	if _, isImport := obj.(*types.PkgName); !r.isGlobal(obj) && !isImport {
		return
	}
	if isLink || strings.ContainsFunc(name[1:], unicode.IsUpper) || isPublic(name) && !startsSentence {
		r.edit(edit{c.Pos() + token.Pos(from), c.Pos() + token.Pos(to), r.nameOf(obj, name)})
	}
}
