package load

import (
	"go/token"
	"go/types"
	"strings"

	"github.com/kgen/kgen/internal/generator/directive"
)

// checkCopy refuses a key or a value that holds a lock, which a cache would copy.
func (r *resolver) checkCopy(e *directive.Expr, t types.Type) {
	if !holdsLock(t) {
		return
	}
	where := ""
	if field, part := r.findLock(t, ""); field != "" {
		where = ": field " + field + " is " + r.TypeString(part)
	}
	r.errs.Addf(e.Pos, "%s %s holds a lock, which a cache would copy%s; use a pointer, *%s", e.Role, e, where, e)
}

// findLock returns the part of t that holds its lock, and its path of fields.
// It leaves out the fields that the package cannot name.
func (r *resolver) findLock(t types.Type, path string) (string, types.Type) {
	switch u := t.Underlying().(type) {
	case *types.Array:
		return r.findLock(u.Elem(), path)
	case *types.Struct:
		for field := range u.Fields() {
			if (field.Exported() || field.Pkg() == r.Types) && holdsLock(field.Type()) {
				return r.findLock(field.Type(), path+"."+field.Name())
			}
		}
	}
	return strings.TrimPrefix(path, "."), t
}

// holdsLock follows the rule of go vet's copylocks: a lock is a struct that is
// a [sync.Locker] through a pointer only. The types of sync/atomic have one.
func holdsLock(t types.Type) bool {
	switch u := t.Underlying().(type) {
	case *types.Array:
		return holdsLock(u.Elem())
	case *types.Struct:
		for field := range u.Fields() {
			if holdsLock(field.Type()) {
				return true
			}
		}
		return types.Implements(types.NewPointer(t), locker) && !types.Implements(t, locker)
	}
	return false
}

var locker = types.NewInterfaceType([]*types.Func{niladic("Lock"), niladic("Unlock")}, nil).Complete()

func niladic(name string) *types.Func {
	return types.NewFunc(token.NoPos, nil, name, types.NewSignatureType(nil, nil, nil, nil, nil, false))
}
