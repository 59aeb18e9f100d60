package generator

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/emit"
	"github.com/kgen/kgen/internal/generator/load"
	"github.com/kgen/kgen/internal/generator/output"
	"github.com/kgen/kgen/internal/generator/source"
	"github.com/kgen/kgen/internal/generator/specialize"
)

// A job is the making of one cache.
type job struct {
	*directive.Directive
	dir  *source.Dir
	file *source.File

	output string // the name of the file to generate
	names  specialize.Names

	cache *load.Cache
	code  *emit.Code // nil if the directive has a mistake
}

func (j *job) resolve(pkg *load.Package) (errs diag.List) {
	for _, name := range specialize.PublicNames(j.Name) {
		if path, ok := pkg.Imported(name); ok {
			errs.Addf(j.NamePos, "cache %s would declare %s, which the import of %q does already; choose another name", j.Name, name, path)
			return errs
		}
	}
	j.cache, errs = pkg.Resolve(j.file, j.Directive)
	if j.cache != nil {
		j.code, errs = emit.Cache(j.cache)
	}
	return errs
}

// generate returns the change that the job calls for, if any.
func (j *job) generate(templates *specialize.Templates) (*output.Change, error) {
	code, err := templates.Specialize(j.cache, j.code, j.names)
	if err == nil {
		err = j.cache.Package.Verify(j.Name, code, slices.Collect(maps.Values(j.code.Refs)))
	}
	if _, ok := errors.AsType[specialize.HiddenError](err); ok {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("the code for %s does not compile: %w; run the kgen that go.mod requires, with go tool kgen, or else report a bug", j.Name, err)
	}

	text := append([]byte(output.Header(j.String(), j.file.Constraint())), code...)
	change, err := output.Compare(filepath.Join(j.dir.Path, j.output), text)
	if errors.Is(err, output.ErrForeign) {
		return nil, fmt.Errorf("%s exists and was %w; rename that file or the cache", j.output, err)
	}
	return change, err
}
