// Package doctest compiles the Go samples of the manual, and runs the pages that
// a reader types along with.
//
// A sample with a package clause stands as it is. Any other needs a context: a Go
// file in which a line that says SAMPLE marks its place. Those of docs/cache.md
// are in testdata/docs/cache.txtar, where the one under the heading "Methods" is
// methods/sample.go, and a second would be methods-2/sample.go. The archive may
// hold other files too; its import path is example.com/docs/cache.
//
// A sample under a line that ends in "`users/main.go`:" is that file, and shares
// its package with the page's other files in that folder. [Follow] writes such
// files, and runs the page's console blocks among them.
package doctest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strconv"
	"strings"
	"testing/fstest"

	"golang.org/x/tools/txtar"

	"github.com/kgen/kgen/internal/test/testmod"
)

// Check generates the caches of the samples in pages, and vets the samples, in
// the empty folder dir. Each fault in its error has a page's name and line.
func Check(ctx context.Context, dir string, pages map[string]string, contexts fs.FS) error {
	b := book{files: fstest.MapFS{}, places: map[string]place{}}
	var errs []error
	for page, text := range pages {
		errs = append(errs, b.add(page, text, contexts))
	}
	m, err := testmod.New(dir, "example.com")
	if err := errors.Join(err, os.CopyFS(dir, b.files)); err != nil {
		return err
	}
	// The samples import heavy packages, which the tests' own build has compiled.
	env := []string{"GOFLAGS=" + testmod.Flags()}
	for _, args := range [][]string{{"run", "-race=false", testmod.Root + "/cmd/kgen", "./..."}, {"vet", "./..."}} {
		if _, err := m.Run(ctx, env, "go", args...); err != nil {
			errs = append(errs, errors.New(b.translate(err.Error())))
			break
		}
	}
	return errors.Join(errs...)
}

// A book is the source of a module that has a package for each sample.
type book struct {
	files  fstest.MapFS
	places map[string]place // by file
}

// A place is where a sample lies in its file.
type place struct {
	sample
	first int
}

const fileName = "sample.go"

var (
	marker        = regexp.MustCompile(`(?m)^\t*SAMPLE\r?\n`)
	packageClause = regexp.MustCompile(`(?m)^package \w+`)
)

// add puts each sample of a page into its context.
func (b book) add(page, text string, contexts fs.FS) error {
	root := strings.TrimSuffix(page, ".md")
	archive := root + ".txtar"
	data, err := fs.ReadFile(contexts, archive)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	unused := map[string]string{} // contexts
	for _, f := range txtar.Parse(data).Files {
		if path.Base(f.Name) == fileName {
			unused[f.Name] = string(f.Data)
		} else {
			b.files[path.Join(root, f.Name)] = &fstest.MapFile{Data: f.Data}
		}
	}

	var errs []error
	for _, s := range samplesOf(page, text) {
		if s.language != "go" {
			continue
		}
		name, around := cmp.Or(s.file, path.Join(s.name, fileName)), "SAMPLE\n"
		if !packageClause.MatchString(s.code) {
			around = unused[name]
			delete(unused, name)
		}
		at := marker.FindStringIndex(around)
		if at == nil {
			errs = append(errs, fmt.Errorf("%v: the sample has no context; add %s, with a line SAMPLE, to internal/test/doctest/testdata/%s", s, name, archive))
			continue
		}
		before, after := around[:at[0]], around[at[1]:]
		b.files[path.Join(root, name)] = &fstest.MapFile{Data: []byte(before + s.code + after)}
		b.places[path.Join(root, name)] = place{s, strings.Count(before, "\n") + 1}
	}
	for name := range unused {
		errs = append(errs, fmt.Errorf("%s: no sample uses %s in internal/test/doctest/testdata/%s", page, name, archive))
	}
	return errors.Join(errs...)
}

var position = regexp.MustCompile(`(?:\.[/\\])?([^\s:]+)[/\\]([^\s:/\\]+\.go):(\d+)`)

// translate turns the positions in a tool's output into those of the pages.
func (b book) translate(output string) string {
	return position.ReplaceAllStringFunc(output, func(text string) string {
		match := position.FindStringSubmatch(text)
		dir := strings.ReplaceAll(match[1], `\`, "/")
		own, isOwn := b.places[path.Join(dir, match[2])]
		p := cmp.Or(own, b.places[path.Join(dir, fileName)])
		if p.page == "" {
			return text
		}
		line, _ := strconv.Atoi(match[3]) // it is all digits
		if offset := line - p.first; isOwn && 0 <= offset && offset < strings.Count(p.code, "\n") {
			return fmt.Sprintf("%s:%d", p.page, p.line+offset)
		}
		return fmt.Sprintf("%v: around this sample, %s", p.sample, text)
	})
}
