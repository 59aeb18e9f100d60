package specialize

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Scope shares out the names of one package among its caches.
type Scope struct {
	templates *Templates
	declared  map[string]bool // by the user, or as a cache's public name
	taken     map[string]bool // those, the imports' names, and what has been given out
}

// NewScope returns the scope of a package, given the names that any of its
// files declare, the caches' public names among them, and those that they import.
func (t *Templates) NewScope(declared, imported []string) *Scope {
	s := &Scope{t, map[string]bool{}, map[string]bool{}}
	for _, name := range declared {
		s.declared[name], s.taken[name] = true, true
	}
	for _, name := range imported {
		s.taken[name] = true
	}
	return s
}

// Names says what one cache calls the templates' declarations.
type Names struct {
	scope  *Scope
	cache  string
	prefix string
}

// noteStem notes the names that a policy declares under its stem.
func (t *Templates) noteStem(stem string, declared []*ast.Ident) {
	for _, id := range declared {
		if rest, ok := strings.CutPrefix(id.Name, stem); ok && token.IsExported(rest) {
			t.stemless[id.Name] = rest
		}
	}
}

// suffix returns what follows a cache's prefix in its name for a declaration.
// A cache has one policy, so the stem goes unless the rest is another's name.
// The alias "policy" does not count, since no output has it.
func (t *Templates) suffix(name string) string {
	rest, ok := t.stemless[name]
	if ok && (rest == "Policy" || !slices.Contains(t.names, rest) && !slices.Contains(t.names, lowerFirst(rest))) {
		return rest
	}
	return upperFirst(name)
}

// Claim chooses the names of a cache. It sets aside what any policy would need,
// so that a change to one directive renames nothing of another's.
func (s *Scope) Claim(cache string) Names {
	prefix := unused(lowerFirst(cache), func(prefix string) bool {
		return slices.ContainsFunc(s.templates.names, func(name string) bool { return s.taken[prefix+s.templates.suffix(name)] && !isPublic(name) })
	})
	for _, name := range s.templates.names {
		if !isPublic(name) {
			s.taken[prefix+s.templates.suffix(name)] = true
		}
	}
	return Names{s, cache, prefix}
}

// publicNames are the templates' names for what the user sees of a cache.
var publicNames = []string{"Cache", "New", "NewWithDefaults"}

func isPublic(name string) bool { return slices.Contains(publicNames, name) }

// PublicNames returns the names of a cache's type and of its two constructors.
func PublicNames(cache string) []string {
	constructor := "new" + upperFirst(cache)
	switch {
	case cache == publicNames[0]:
		return publicNames
	case token.IsExported(cache):
		constructor = "New" + cache
	}
	return []string{cache, constructor, constructor + "WithDefaults"}
}

// of returns the cache's name for one of the templates' declarations.
func (n Names) of(name string) string {
	if i := slices.Index(publicNames, name); i >= 0 {
		return PublicNames(n.cache)[i]
	}
	return n.prefix + n.scope.templates.suffix(name)
}

// hides reports whether obj is a builtin that the package has a declaration in front of.
func (n Names) hides(obj types.Object) bool {
	return obj != nil && obj.Parent() == types.Universe && n.scope.declared[obj.Name()]
}

func (n Names) hidesBuiltins() bool {
	return slices.ContainsFunc(types.Universe.Names(), func(name string) bool { return n.scope.declared[name] })
}

// unused returns name if it is not taken, and else name with the first number that is not.
func unused(name string, taken func(string) bool) string {
	candidate := name
	for i := 2; taken(candidate); i++ {
		candidate = name + strconv.Itoa(i)
	}
	return candidate
}

func upperFirst(name string) string {
	r, size := utf8.DecodeRuneInString(name)
	return string(unicode.ToUpper(r)) + name[size:]
}

// lowerFirst puts the first word of name in lower case: HTTPCache gives httpCache.
func lowerFirst(name string) string {
	rest := strings.TrimLeftFunc(name, unicode.IsUpper)
	word := []rune(strings.TrimSuffix(name, rest))
	if next, _ := utf8.DecodeRuneInString(rest); len(word) > 1 && unicode.IsLower(next) && rest != "s" {
		word, rest = word[:len(word)-1], string(word[len(word)-1])+rest
	}
	return strings.ToLower(string(word)) + rest
}
