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

		if !j.file.Excluded {
			if r.checkName(j, jobs[:i]) {
				r.jobs = append(r.jobs, j)
			}
		} else if !slices.ContainsFunc(dir.Outputs, j.owns) {
			r.Skipped.Addf(j.Pos, "skipped cache %s, since build constraints exclude this file; set -tags, GOOS or GOARCH to generate it", j.Name)
		}
	}

	for _, out := range dir.Outputs {
		if !slices.ContainsFunc(jobs, func(j *job) bool { return j.owns(out) }) {
			r.Changes = append(r.Changes, output.Change{Path: filepath.Join(dir.Path, out.Name), State: output.Orphaned})
		}
	}
}

// owns reports whether out is the job's file. A job that cannot run holds on to
// its output under an earlier name, since nothing would replace that.
func (j *job) owns(out source.Output) bool {
	return out.Name == j.output || j.file.Excluded && out.Excluded && out.Cache == j.Name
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
// not. Files that are excluded may well declare the same names for another build.
func (r *run) checkName(j *job, earlier []*job) bool {
	builtWith := func(file *source.File) bool { return !file.Excluded && file.Package() == j.file.Package() }
	for _, name := range specialize.PublicNames(j.Name) {
		for _, other := range earlier {
			if builtWith(other.file) && slices.Contains(specialize.PublicNames(other.Name), name) {
				r.errs.Addf(j.NamePos, "cache %s would declare %s, as does the cache at %s; choose another name", j.Name, name, other.NamePos)
				return false
			}
		}
		for _, file := range j.dir.Files {
			for _, id := range file.Declared() {
				if id.Name == name && builtWith(file) {
					r.errs.Addf(j.NamePos, "cache %s would declare %s, which is declared at %s; choose another name",
						j.Name, name, r.Fset.PositionFor(id.Pos(), false))
					return false
				}
			}
		}
	}
	return true
}
