// Package specialize turns the templates into the code of one cache.
//
// The templates are type-checked with the user's types in place of the
// placeholders, and simplified until nothing changes: constants are folded,
// trivial calls dissolve, and what nothing uses any more goes. They are then
// renamed and joined. Every step edits the text, guided by go/types, so the
// comments stay with the code that they are about.
package specialize

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/emit"
	"github.com/kgen/kgen/internal/generator/load"
	"github.com/kgen/kgen/internal/generator/output"
	"github.com/kgen/kgen/internal/generator/source"
)

// coreFiles start every cache, in this order.
var coreFiles = []string{"cache.go", "read.go", "write.go", "compute.go", "load.go", "methods.go", "shard.go", "table.go"}

// A template is the text of one file.
type template struct {
	name string
	text []byte
}

// policy is an eviction policy's file, and the word that begins its names.
type policy struct {
	template
	stem string
}

// Templates is the source that caches are made from. It is safe for concurrent use.
type Templates struct {
	core     []template
	policies map[string]policy
	imports  []string
	names    []string // all that is declared in the package's scope
	// stemless holds each name of a policy's file without the policy's stem.
	stemless map[string]string
}

// Parse reads the templates. A file policy_name.go makes a policy, and all
// files but the policies, placeholder.go, doc.go, embed.go and tests are core.
func Parse(fsys fs.FS) (*Templates, error) {
	names, err := fs.Glob(fsys, "*.go")
	if err != nil {
		return nil, err
	}
	order := func(name string) uint { return uint(slices.Index(coreFiles, name)) } // the others last
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(order(a), order(b)) })

	t := &Templates{
		policies: map[string]policy{},
		imports:  slices.Clone(emit.Imports),
		names:    slices.Clone(emit.Names),
		stemless: map[string]string{},
	}
	for _, name := range names {
		if name == "doc.go" || name == "embed.go" || strings.HasSuffix(name, "_test.go") {
			continue
		}
		text, err := fs.ReadFile(fsys, name)
		if err != nil {
			return nil, err
		}
		if err := t.add(template{name, output.Normalize(text)}); err != nil {
			return nil, fmt.Errorf("reading the templates: %w", err)
		}
	}
	_, err = t.scanFile(standIns)
	return t, err
}

func (t *Templates) add(file template) error {
	declared, err := t.scanFile(file)
	if err != nil {
		return err
	}
	name, isPolicy := strings.CutPrefix(strings.TrimSuffix(file.name, ".go"), "policy_")
	if !isPolicy {
		if name != "placeholder" {
			t.core = append(t.core, file)
		}
		return nil
	}
	for _, id := range declared {
		if stem, ok := strings.CutSuffix(id.Name, "Policy"); ok && strings.EqualFold(stem, name) {
			t.policies[strings.ToLower(name)] = policy{file, stem}
			t.noteStem(stem, declared)
			return nil
		}
	}
	return fmt.Errorf("%s does not declare %sPolicy", file.name, name)
}

// scanFile notes what a file imports and declares, and returns the latter.
func (t *Templates) scanFile(file template) ([]*ast.Ident, error) {
	syntax, err := parser.ParseFile(token.NewFileSet(), file.name, file.text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	parsed := source.File{Syntax: syntax}
	for path := range parsed.Imports() {
		t.imports = append(t.imports, path)
	}
	declared := parsed.Declared()
	for _, id := range declared {
		t.names = append(t.names, id.Name)
	}
	return declared, nil
}

// Policies returns the names of the built-in policies, sorted.
func (t *Templates) Policies() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.policies)), func(name string) bool { return name == directive.CustomPolicy })
}

// Imports returns the paths of the packages that a cache may import on the templates' account.
func (t *Templates) Imports() []string { return t.imports }

// Specialize returns the formatted code of a cache, from its package clause on.
func (t *Templates) Specialize(c *load.Cache, code *emit.Code, names Names) ([]byte, error) {
	policy := t.policies[c.Directive.Policy]
	choice := fmt.Appendf(nil, `package templates

type policy = %[1]sPolicy

const locksOnHit = %[1]sLocksOnHit

const watchesDeadlines = %[1]sWatchesDeadlines
`, policy.stem)

	files := append(slices.Clone(t.core), policy.template, template{"choice.go", choice}, template{"types.go", code.Source})
	if names.hidesBuiltins() {
		files = append(files, standIns)
	}
	return newProgram(c.Package, code.Refs, files).specialize(names)
}

func (p *program) specialize(names Names) ([]byte, error) {
	for {
		if err := p.check(); err != nil {
			return nil, err
		}
		p.fold()
		p.replaceBuiltins(names)
		if !p.apply() {
			break
		}
	}
	p.prune()
	return p.join(names)
}
