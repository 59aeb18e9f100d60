package source

import (
	"cmp"
	"fmt"
	"go/build/constraint"
	"go/version"
	"os/exec"
	"slices"
	"strings"
	"sync"
)

// Build is a platform with a set of build tags. The zero value is the current
// build: the one that the environment and the flags ask of the go command.
type Build struct {
	GOOS, GOARCH string
	Tags         string // sorted and separated by commas; cgo, gc and releases are among them
	Cross        bool   // the platform or the use of cgo is not that of the current build
}

// IsCurrent reports whether b is the zero value.
func (b Build) IsCurrent() bool { return b == Build{} }

// String returns the settings that select b, which is not the current build.
func (b Build) String() string {
	text := strings.Join(b.Env(), " ")
	if tags := b.userTags(); tags != "" {
		text += " -tags=" + tags
	}
	return text
}

// Env returns what the go command needs in its environment for b.
func (b Build) Env() []string {
	if b.IsCurrent() {
		return nil
	}
	cgo := "CGO_ENABLED=0"
	if b.has("cgo") {
		cgo = "CGO_ENABLED=1"
	}
	return []string{"GOOS=" + b.GOOS, "GOARCH=" + b.GOARCH, cgo}
}

// Flags returns the go command's flags for b, given those of the current build.
func (b Build) Flags(current []string) []string {
	if b.IsCurrent() {
		return current
	}
	return []string{"-tags=" + b.userTags()}
}

// userTags leaves out the tags that describe a toolchain, since they would choose
// files of the standard library that this one lacks.
func (b Build) userTags() string {
	return strings.Join(slices.DeleteFunc(strings.Split(b.Tags, ","), func(tag string) bool {
		return strings.Contains(tag, ".") || slices.Contains([]string{"cgo", "gc", "gccgo"}, tag)
	}), ",")
}

// Includes reports whether f is a part of b.
func (b Build) Includes(f *File) bool {
	if b.IsCurrent() {
		return !f.Excluded
	}
	return f.constraint == nil || f.constraint.Eval(b.has)
}

// ancestors has the systems that also build the files of another.
var ancestors = map[string]string{"android": "linux", "illumos": "solaris", "ios": "darwin"}

func (b Build) has(tag string) bool {
	if tag == "unix" {
		return !slices.Contains([]string{"js", "plan9", "wasip1", "windows"}, b.GOOS)
	}
	return tag == b.GOOS || tag == b.GOARCH || tag == ancestors[b.GOOS] || strings.Contains(","+b.Tags+",", ","+tag+",")
}

// In returns a copy of d whose files are Excluded as b has it.
func (d *Dir) In(b Build) *Dir {
	view := *d
	view.Files = nil
	for _, f := range d.Files {
		file := *f
		file.Excluded = !b.Includes(f)
		view.Files = append(view.Files, &file)
	}
	return &view
}

// maxTags bounds the search for a build, which tries every set of tags.
const maxTags = 12

// BuildWith returns a build that includes the given files of d: the current one
// if it does, and otherwise one that is close to it. There is none for a file
// that is tagged ignore, or meant for a platform that this Go does not know.
func (d *Dir) BuildWith(files ...*File) (b Build, ok bool, err error) {
	includesAll := func(b Build) bool {
		return !slices.ContainsFunc(files, func(f *File) bool { return !b.Includes(f) })
	}
	if includesAll(Build{}) {
		return Build{}, true, nil
	}
	tool, err := d.toolchain()
	if err != nil {
		return Build{}, false, err
	}
	free := slices.DeleteFunc(tagsOf(files), isFixed)
	if len(free) > maxTags {
		return Build{}, false, fmt.Errorf("the build constraint has more than %d tags to choose from; simplify it, or give -tags that satisfy it", maxTags)
	}

	// A tag of the current build stays, for the sake of the imports, unless it chooses
	// among the files here: it may be the alternative to one that is about to be set.
	local := tagsOf(d.Files)
	kept := slices.DeleteFunc(slices.Clone(tool.tags), func(tag string) bool { return slices.Contains(local, tag) })
	kept = append(append(kept, "gc"), tool.releases...)
	for i, platform := range tool.platforms {
		usual := slices.Clone(kept)
		if i == 0 && tool.cgo {
			usual = append(usual, "cgo")
		}
		b.GOOS, b.GOARCH, _ = strings.Cut(platform, "/")
		for choice := range 1 << len(free) {
			b.Tags = toggle(usual, free, choice)
			if includesAll(b) {
				b.Cross = i > 0 || b.has("cgo") != tool.cgo
				return b, true, nil
			}
		}
	}
	return Build{}, false, nil
}

// toggle adds to tags, or takes from them, each of free whose bit is set in choice.
func toggle(tags, free []string, choice int) string {
	tags = slices.Clone(tags)
	for bit, tag := range free {
		if choice>>bit&1 == 0 {
			continue
		}
		if i := slices.Index(tags, tag); i >= 0 {
			tags = slices.Delete(tags, i, i+1)
		} else {
			tags = append(tags, tag)
		}
	}
	slices.Sort(tags)
	return strings.Join(tags, ",")
}

// isFixed reports whether a tag cannot be chosen once the platform has been.
func isFixed(tag string) bool {
	return tag == "ignore" || tag == "unix" || len(nameTags("x_"+tag+".go")) > 0 && !strings.ContainsAny(tag, "_.") ||
		version.IsValid(tag) && version.Compare(tag, language) <= 0
}

// tagsOf returns the distinct tags in the constraints of files.
func tagsOf(files []*File) (tags []string) {
	var collect func(constraint.Expr)
	collect = func(expr constraint.Expr) {
		switch expr := expr.(type) {
		case *constraint.TagExpr:
			tags = append(tags, expr.Tag)
		case *constraint.NotExpr:
			collect(expr.X)
		case *constraint.AndExpr:
			collect(expr.X)
			collect(expr.Y)
		case *constraint.OrExpr:
			collect(expr.X)
			collect(expr.Y)
		}
	}
	for _, f := range files {
		collect(f.constraint)
	}
	slices.Sort(tags)
	return slices.Compact(tags)
}

// A toolchain is what the go command says of itself and of the current build.
type toolchain struct {
	platforms      []string // as GOOS/GOARCH, the current one first
	cgo            bool
	tags, releases []string
}

// askToolchain returns a function that asks the go command once, if it is called.
func askToolchain(cfg Config) func() (*toolchain, error) {
	const format = `{{with context}}{{.GOOS}}/{{.GOARCH}};{{.CgoEnabled}};{{join .BuildTags " "}};{{join .ReleaseTags " "}}{{end}}`
	return sync.OnceValues(func() (*toolchain, error) {
		context, err := cfg.goOutput(slices.Concat([]string{"list", "-f", format}, cfg.BuildFlags, []string{"unsafe"})...)
		if err != nil {
			return nil, err
		}
		ports, err := cfg.goOutput("tool", "dist", "list")
		if err != nil {
			return nil, err
		}
		parts := strings.Split(context, ";")
		if len(parts) != 4 {
			return nil, fmt.Errorf("go list describes the build as %q", context)
		}
		current, others := parts[0], strings.Fields(ports)
		slices.SortStableFunc(others, func(a, b string) int { return cmp.Compare(rarity(a), rarity(b)) })
		return &toolchain{append([]string{current}, others...), parts[1] == "true", strings.Fields(parts[2]), strings.Fields(parts[3])}, nil
	})
}

// rarity orders platforms so that a package's imports most likely support the first.
func rarity(platform string) int {
	goos, goarch, _ := strings.Cut(platform, "/")
	return -3*slices.Index([]string{"windows", "darwin", "linux"}, goos) - slices.Index([]string{"arm64", "amd64"}, goarch)
}

// goOutput runs the go command.
func (cfg Config) goOutput(args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = cfg.Dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w: %s", args[0], err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}
