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

	// variants has one for each build that may give the types another meaning.
	// Once they are resolved, it has those that had no mistake.
	variants []*variant
}

// A variant is a job as one build sees it.
type variant struct {
	job   *job
	build source.Build

	cache *load.Cache
	code  *emit.Code // nil if the directive has a mistake
	errs  diag.List

	lacksTypes bool // the build is one that the package does not support
}

func (v *variant) resolve(pkg *load.Package) {
	j := v.job
	v.errs, v.lacksTypes = nil, !pkg.Declares(j.file, j.Directive)
	for _, name := range specialize.PublicNames(j.Name) {
		if path, ok := pkg.Imported(name); ok {
			v.errs.Addf(j.NamePos, "cache %s would declare %s, which the import of %q does already; choose another name", j.Name, name, path)
			return
		}
	}
	v.cache, v.errs = pkg.Resolve(j.file, j.Directive)
	if v.cache != nil {
		v.code, v.errs = emit.Cache(v.cache)
	}
}

// report adds the variant's mistakes to errs, with the build that has them.
func (v *variant) report(errs *diag.List) {
	build := "this build"
	if !v.build.IsCurrent() {
		build = v.build.String()
	}
	for _, err := range v.errs {
		errs.Addf(err.Pos, "for %s, %s", build, err.Message)
	}
}

// verify type-checks the job's code in the variant's build.
func (v *variant) verify(code []byte) error {
	return v.cache.Package.Verify(v.job.Name, code, slices.Collect(maps.Values(v.code.Refs)))
}

// generate returns the change that the job calls for, if any.
func (j *job) generate(templates *specialize.Templates) (*output.Change, error) {
	first := j.variants[0]
	code, err := templates.Specialize(first.cache, first.code, j.names)
	if err == nil {
		err = first.verify(code)
	}
	if _, ok := errors.AsType[specialize.HiddenError](err); ok {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("the code for %s does not compile: %w; run the kgen that go.mod requires, with go tool kgen, or else report a bug", j.Name, err)
	}
	for _, v := range j.variants[1:] {
		if v.verify(code) != nil {
			return nil, fmt.Errorf("the types of %s are declared differently for %s, and one file cannot serve both builds; "+
				"put a copy of the directive beside each declaration, and remove this one", j.Name, v.build)
		}
	}

	text := append([]byte(output.Header(j.String(), j.file.Constraint())), code...)
	change, err := output.Compare(filepath.Join(j.dir.Path, j.output), text)
	if errors.Is(err, output.ErrForeign) {
		return nil, fmt.Errorf("%s exists and was %w; rename that file or the cache", j.output, err)
	}
	return change, err
}
