package generator

import (
	"cmp"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen/kgen/internal/generator/output"
	"github.com/kgen/kgen/internal/generator/source"
	"github.com/kgen/kgen/internal/generator/specialize"
)

// plan makes the jobs of a directory, and finds its orphans. It chooses names
// with an eye on every file, so that build constraints change none of them.
func (r *run) plan(dir *source.Dir) {
	var jobs []*job
	for _, file := range dir.Files {
		for _, d := range file.Directives {
			jobs = append(jobs, &job{Directive: d, dir: dir, file: file})
		}
	}
	r.found = r.found || len(jobs) > 0 || len(dir.Outputs) > 0
	nameFiles(jobs)

	scopes := map[string]*specialize.Scope{}
	for i, j := range jobs {
		pkg := j.file.Package()
		if scopes[pkg] == nil {
			scopes[pkg] = r.scope(dir, pkg)
		}
		j.names = scopes[pkg].Claim(j.Name)

		switch err := j.chooseBuilds(); {
		case err != nil:
			r.errs.Addf(j.Pos, "%v", err)
		case len(j.variants) > 0:
			if r.checkName(j, jobs[:i]) {
				r.jobs = append(r.jobs, j)
			}
		case !slices.ContainsFunc(dir.Outputs, j.owns):
			r.Skipped.Addf(j.Pos, "skipped cache %s, since no build includes this file; for one that is tagged ignore, give -tags ignore", j.Name)
		}
	}

	for _, out := range dir.Outputs {
		if !slices.ContainsFunc(jobs, func(j *job) bool { return j.owns(out) }) {
			r.Changes = append(r.Changes, output.Change{Path: filepath.Join(dir.Path, out.Name), State: output.Orphaned})
		}
	}
}

// chooseBuilds gives the job a build that includes its file, if there is one, and
// then as many more as it takes to see every declaration of its types.
func (j *job) chooseBuilds() error {
	for _, file := range append([]*source.File{j.file}, j.dir.Declaring(j.file, j.Directive)...) {
		if slices.ContainsFunc(j.variants, func(v *variant) bool { return v.build.Includes(file) }) {
			continue
		}
		build, ok, err := j.dir.BuildWith(j.file, file)
		if ok {
			j.variants = append(j.variants, &variant{job: j, build: build})
		} else if file == j.file {
			return err
		}
	}
	return nil
}

// isBuiltWith reports whether a build that is made for the job or for file has both.
// Files with unrelated tags may well be alternatives, though a build could set them all.
func (j *job) isBuiltWith(file *source.File) bool {
	if file.Package() != j.file.Package() {
		return false
	}
	if j.variants[0].build.Includes(file) {
		return true
	}
	build, ok, _ := j.dir.BuildWith(file)
	return ok && build.Includes(j.file)
}

// owns reports whether out is the job's file. A job that cannot run holds on to
// its output under an earlier name, since nothing would replace that.
func (j *job) owns(out source.Output) bool {
	return out.Name == j.output || len(j.variants) == 0 && out.Excluded && out.Cache == j.Name
}

// nameFiles names each job's file after its cache. Where that is ambiguous, as
// with one cache for each platform, the name of its source joins in, and then a number.
func nameFiles(jobs []*job) {
	plain := func(j *job) string { return output.FileName(j.file.IsTest(), j.Name) }
	count, taken := map[string]int{}, map[string]bool{}
	for _, j := range jobs {
		count[plain(j)]++
		taken[plain(j)] = true
	}
	for _, j := range jobs {
		j.output = plain(j)
		if count[j.output] == 1 {
			continue
		}
		stem := strings.TrimSuffix(strings.TrimSuffix(j.file.Name, ".go"), "_test")
		j.output = output.FileName(j.file.IsTest(), j.Name, stem)
		for i := 2; taken[j.output]; i++ {
			j.output = output.FileName(j.file.IsTest(), j.Name, stem, strconv.Itoa(i))
		}
		taken[j.output] = true
	}
}

// scope returns the scope of the package called name.
func (r *run) scope(dir *source.Dir, name string) *specialize.Scope {
	var declared, imported []string
	for _, file := range dir.Files {
		if file.Package() != name {
			continue
		}
		for _, id := range file.Declared() {
			declared = append(declared, id.Name)
		}
		for _, d := range file.Directives {
			declared = append(declared, specialize.PublicNames(d.Name)...)
		}
		// The path is only a guess at the name, but one that needs no loading.
		for importPath, name := range file.Imports() {
			imported = append(imported, cmp.Or(name, path.Base(importPath)))
		}
	}
	return r.templates.NewScope(declared, imported)
}

// checkName reports whether the job's public names are free, and a mistake if
// not.
func (r *run) checkName(j *job, earlier []*job) bool {
	for _, name := range specialize.PublicNames(j.Name) {
		for _, other := range earlier {
			if slices.Contains(specialize.PublicNames(other.Name), name) && j.isBuiltWith(other.file) {
				r.errs.Addf(j.NamePos, "cache %s would declare %s, as does the cache at %s; choose another name", j.Name, name, other.NamePos)
				return false
			}
		}
		for _, file := range j.dir.Files {
			for _, id := range file.Declared() {
				if id.Name == name && j.isBuiltWith(file) {
					r.errs.Addf(j.NamePos, "cache %s would declare %s, which is declared at %s; choose another name",
						j.Name, name, r.Fset.PositionFor(id.Pos(), false))
					return false
				}
			}
		}
	}
	return true
}
