package specialize

import (
	"bytes"
	"fmt"
	"go/format"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/load"
)

// maxSpelled is the most bytes of a composite type that are repeated at each use.
const maxSpelled = 40

// chooseAliases picks those of the user's types that the output declares once,
// under a name of the cache's, and does not spell out at each use.
func (r *renamer) chooseAliases(mentions []mention) {
	uses := map[string]int{}
	for _, m := range mentions {
		if r.isGlobal(r.info.Uses[m.id]) {
			uses[m.id.Name]++
		}
	}
	for name, ref := range r.refs {
		if ref.IsType && uses[name] > 1 && needsAlias(ref) {
			r.aliases[name], r.visible[r.names.of(name)] = true, true
		}
	}
}

// needsAlias reports whether a type takes several lines, or is long and more
// than a name, which an alias would only hide.
func needsAlias(ref *load.Ref) bool {
	const start = "type _ "
	text, _ := format.Source([]byte(start + ref.Spell((*types.Package).Name))) // it has been type-checked
	spelled := strings.TrimPrefix(string(text), start)
	return strings.Contains(spelled, "\n") ||
		len(spelled) > maxSpelled && strings.ContainsAny(strings.TrimLeft(spelled, "*[]"), " ([{")
}

func (r *renamer) writeAliases(text *bytes.Buffer) {
	for _, name := range slices.Sorted(maps.Keys(r.aliases)) {
		fmt.Fprintf(text, "\n// %s is short for the directive's %s type.\ntype %[1]s = %[3]s\n",
			r.names.of(name), strings.ToLower(strings.TrimSuffix(name, "Type")), r.refs[name].Spell(r.importName))
	}
}
