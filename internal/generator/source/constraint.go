package source

import (
	"go/build"
	"go/build/constraint"
	"go/version"
	"io"
	"slices"
	"strings"
)

// language is the version of Go that the templates are written in.
const language = "go1.26"

// Constraint returns the build constraint of code generated from the file: all
// that its //go:build line, its name and its use of cgo demand, or nil.
func (f *File) Constraint() constraint.Expr { return f.constraint }

// constrain works out the file's constraint, given its //go:build line, which may be nil.
func (f *File) constrain(expr constraint.Expr) {
	tags := nameTags(f.Name)
	if f.UsesCgo() {
		tags = append(tags, "cgo")
	}
	if expr != nil {
		// A constraint that names a release also sets the file's language version.
		if v := constraint.GoVersion(expr); v != "" && version.Compare(v, language) < 0 {
			tags = append(tags, language)
		}
	}
	for _, tag := range tags {
		if expr == nil {
			expr = &constraint.TagExpr{Tag: tag}
		} else {
			expr = &constraint.AndExpr{X: expr, Y: &constraint.TagExpr{Tag: tag}}
		}
	}
	f.constraint = expr
}

// nameTags returns the GOOS and GOARCH that a file's name demands. Package
// go/build keeps its lists of them to itself, so it is asked which words of the
// name the file cannot do without.
func nameTags(name string) []string {
	stem, _, _ := strings.Cut(name, ".")
	words := strings.Split(stem, "_")
	var tags []string
	for _, word := range words {
		without := build.Context{
			BuildTags: slices.DeleteFunc(slices.Clone(words), func(w string) bool { return w == word }),
			OpenFile:  func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader("package p")), nil },
		}
		if match, err := without.MatchFile("", name); err == nil && !match && !slices.Contains(tags, word) {
			tags = append(tags, word)
		}
	}
	return tags
}
