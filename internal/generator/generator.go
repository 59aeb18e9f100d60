// Package generator runs kgen's stages, all in memory: it reads directives,
// resolves their types, specialises the templates, checks the result, and
// compares it with what is on disk.
package generator

import (
	"cmp"
	"errors"
	"fmt"
	"go/token"
	"io/fs"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/output"
	"github.com/kgen/kgen/internal/generator/source"
	"github.com/kgen/kgen/internal/generator/specialize"
)

// Config says what to generate from.
type Config struct {
	Dir       string   // the absolute working directory
	Patterns  []string // of packages
	Tags      string   // build tags, as the go command takes them
	Templates fs.FS
}

// Result is what a run calls for.
type Result struct {
	// Changes bring the generated files up to date.
	Changes []output.Change
	// Skipped notes each directive that has no output, and that no build includes.
	Skipped diag.List
}

// Run generates the caches of the packages, and writes nothing. Mistakes in the
// user's source are returned together, as a [diag.List].
func Run(cfg Config) (*Result, error) {
	templates, err := specialize.Parse(cfg.Templates)
	if err != nil {
		return nil, err
	}
	reading := source.Config{Dir: cfg.Dir, Policies: templates.Policies(), Fset: token.NewFileSet()}
	if cfg.Tags != "" {
		reading.BuildFlags = []string{"-tags=" + cfg.Tags}
	}
	dirs, errs, err := source.Find(reading, cfg.Patterns)
	if err != nil {
		return nil, err
	}

	r := run{Config: reading, templates: templates, errs: errs}
	for _, dir := range dirs {
		r.plan(dir)
	}
	if !r.found && len(r.errs) == 0 {
		return nil, fmt.Errorf("no directives in %s; write %s in a Go file there", strings.Join(cfg.Patterns, " "), directive.Usage)
	}
	if err := r.resolve(); err != nil {
		return nil, errors.Join(r.errs.Err(), err)
	}
	r.generate()
	if err := r.errs.Err(); err != nil {
		return nil, err
	}
	slices.SortFunc(r.Changes, func(a, b output.Change) int { return cmp.Compare(a.Path, b.Path) })
	return &r.Result, nil
}

type run struct {
	source.Config
	Result
	templates *specialize.Templates
	jobs      []*job // for the directives that some build includes
	found     bool   // whether there is any directive or output at all
	errs      diag.List
}

// generate runs the jobs that have been resolved.
func (r *run) generate() {
	changes, errs := make([]*output.Change, len(r.jobs)), make([]error, len(r.jobs))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, j := range r.jobs {
		if len(j.variants) > 0 {
			group.Go(func() error {
				changes[i], errs[i] = j.generate(r.templates)
				return nil
			})
		}
	}
	_ = group.Wait() // every job's error counts, and not just the first

	for i, j := range r.jobs {
		if errs[i] != nil {
			r.errs.Addf(j.Pos, "%v", errs[i])
		} else if changes[i] != nil {
			r.Changes = append(r.Changes, *changes[i])
		}
	}
}
