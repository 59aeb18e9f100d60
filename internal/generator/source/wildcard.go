package source

import (
	"bytes"
	"go/build"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/kgen/kgen/internal/generator/directive"
)

// overlooked returns the directories with directives or output that the wildcards
// among patterns cover, other than those listed. The go command leaves out a
// directory if the current build excludes all of its files.
func overlooked(cfg Config, patterns []string, listed map[string]bool) ([]string, error) {
	var wildcards []*regexp.Regexp
	for _, pattern := range patterns {
		if pattern == "work" {
			pattern = "..."
		}
		if !strings.Contains(pattern, "...") {
			continue
		}
		if build.IsLocalImport(filepath.ToSlash(pattern)) {
			pattern = filepath.Join(cfg.Dir, pattern)
		}
		expr := strings.NewReplacer(`/\.\.\.$`, `(/.*)?$`, `\.\.\.`, `.*`).Replace("^" + regexp.QuoteMeta(filepath.ToSlash(pattern)) + "$")
		wildcard, err := regexp.Compile(expr)
		if err != nil {
			return nil, err
		}
		wildcards = append(wildcards, wildcard)
	}
	if len(wildcards) == 0 {
		return nil, nil
	}
	roots, err := cfg.goOutput("list", "-m", "-f", "{{.Dir}}")
	if err != nil {
		return nil, err
	}

	var dirs []string
	for root := range strings.Lines(roots) {
		err := walkModule(strings.TrimSpace(root), func(dir, importPath string) {
			covers := func(w *regexp.Regexp) bool { return w.MatchString(importPath) || w.MatchString(filepath.ToSlash(dir)) }
			if !listed[dir] && slices.ContainsFunc(wildcards, covers) && mentionsDirective(dir) {
				dirs = append(dirs, dir)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return dirs, nil
}

// walkModule visits the directories of the module at root that a wildcard can match.
func walkModule(root string, visit func(dir, importPath string)) error {
	name := filepath.Join(root, "go.mod")
	text, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	mod, err := modfile.ParseLax(name, text, nil)
	if err != nil || mod.Module == nil {
		return err
	}
	return fs.WalkDir(os.DirFS(root), ".", func(rel string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return nil // the go command has complained of what it needs and cannot read
		}
		dir := filepath.Join(root, rel)
		if rel != "." {
			_, err := os.Stat(filepath.Join(dir, "go.mod"))
			if name := entry.Name(); err == nil || isHidden(name) || name == "testdata" || name == "vendor" || ignores(mod, rel) {
				return fs.SkipDir
			}
		}
		visit(dir, path.Join(mod.Module.Mod.Path, rel))
		return nil
	})
}

// ignores reports whether an ignore directive of mod names the directory rel.
func ignores(mod *modfile.File, rel string) bool {
	return slices.ContainsFunc(mod.Ignore, func(ignore *modfile.Ignore) bool {
		name := path.Clean(ignore.Path)
		return rel == name || !strings.HasPrefix(ignore.Path, "./") && strings.HasSuffix(rel, "/"+name)
	})
}

// mentionsDirective reports whether a Go file in dir may hold a directive. All output does.
func mentionsDirective(dir string) bool {
	entries, _ := os.ReadDir(dir)
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		if !isGoFile(entry) {
			return false
		}
		text, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		return bytes.Contains(text, []byte(strings.TrimPrefix(directive.Prefix, "//")))
	})
}

func isGoFile(entry fs.DirEntry) bool {
	return !entry.IsDir() && filepath.Ext(entry.Name()) == ".go" && !isHidden(entry.Name())
}

func isHidden(name string) bool { return name[0] == '.' || name[0] == '_' }
