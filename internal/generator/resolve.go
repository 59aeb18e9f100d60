package generator

import (
	"slices"

	"github.com/kgen/kgen/internal/generator/load"
	"github.com/kgen/kgen/internal/generator/source"
)

// resolve resolves the types of each job in each of its builds, and emits the
// code that depends on them.
func (r *run) resolve() error {
	var builds []source.Build
	for _, j := range r.jobs {
		for _, v := range j.variants {
			if !slices.Contains(builds, v.build) {
				builds = append(builds, v.build)
			}
		}
	}
	for _, build := range builds {
		if err := r.resolveIn(build); err != nil {
			return err
		}
	}
	for _, j := range r.jobs {
		all := j.variants
		j.variants = slices.DeleteFunc(slices.Clone(all), func(v *variant) bool { return v.code == nil })
		if len(j.variants) == 0 {
			r.errs = append(r.errs, all[0].errs...)
			continue
		}
		for _, v := range all {
			if !v.lacksTypes {
				v.report(&r.errs)
			}
		}
	}
	return nil
}

func (r *run) resolveIn(build source.Build) error {
	var variants []*variant
	var dirs []*source.Dir
	views := map[*source.Dir]*source.Dir{}
	for _, j := range r.jobs {
		i := slices.IndexFunc(j.variants, func(v *variant) bool { return v.build == build })
		if i < 0 {
			continue
		}
		variants = append(variants, j.variants[i])
		if views[j.dir] == nil {
			views[j.dir] = j.dir.In(build)
			dirs = append(dirs, views[j.dir])
		}
	}

	importer, err := load.NewImporter(r.Config, build, dirs, r.templates.Imports())
	if err != nil {
		return err
	}
	failed := r.resolveWith(importer, views, variants)
	if len(failed) == 0 {
		return nil
	}
	// They may need a cache of another package that has yet to be generated.
	importer, err = importer.WithStubs()
	if importer != nil {
		r.resolveWith(importer, views, failed)
	}
	return err
}

// resolveWith resolves variants of one build, and returns those that have mistakes.
func (r *run) resolveWith(importer *load.Importer, views map[*source.Dir]*source.Dir, variants []*variant) (failed []*variant) {
	type scope struct {
		dir   *source.Dir
		name  string
		tests bool
	}
	packages := map[scope]*load.Package{}
	for _, v := range variants {
		j := v.job
		s := scope{views[j.dir], j.file.Package(), j.file.IsTest()}
		if packages[s] == nil {
			packages[s] = importer.Check(s.dir, s.name, s.tests)
		}
		if packages[s].IsDeclaredType(j.file, j.Unknown) {
			r.errs.Replacef(j.Unknown.Pos, "policy %s is a type and not a built-in policy; write policy=custom:%[1]s", j.Unknown)
		}
		v.resolve(packages[s])
		if len(v.errs) > 0 {
			failed = append(failed, v)
		}
	}
	return failed
}
