package load

import (
	"go/types"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/source"
)

// IsBytes reports whether t is []byte, or a type defined as that.
func IsBytes(t types.Type) bool {
	return types.Identical(t.Underlying(), types.NewSlice(types.Typ[types.Byte]))
}

func (r *resolver) checkKey(e *directive.Expr, key types.Type) {
	if IsBytes(key) {
		return
	}
	// The types of cgo are unknown here, and need no correcting.
	if field, _ := findPart(key, "", isInvalid); field != "" && !slices.ContainsFunc(r.files, (*source.File).UsesCgo) {
		r.errs.Addf(e.Pos, "key type %s has a field, %s, whose type does not compile; correct that first", e, field)
		return
	}
	field, part := findPart(key, "", func(t types.Type) bool { return !types.Comparable(t) })
	switch {
	case field != "":
		r.errs.Addf(e.Pos, "key type %s is not comparable: field %s is %s; use a comparable key", e, field, r.TypeString(part))
	case part != nil:
		r.errs.Addf(e.Pos, "key type %s is not comparable; use a comparable key, or []byte", e)
	}
}

// findPart returns the first of t's innermost parts that matches, and its path of fields.
func findPart(t types.Type, path string, match func(types.Type) bool) (string, types.Type) {
	switch u := t.Underlying().(type) {
	case *types.Struct:
		for field := range u.Fields() {
			if path, part := findPart(field.Type(), path+"."+field.Name(), match); part != nil {
				return path, part
			}
		}
	case *types.Array:
		return findPart(u.Elem(), path, match)
	default:
		if match(t) {
			return strings.TrimPrefix(path, "."), t
		}
	}
	return "", nil
}

func (r *resolver) checkHash(e *directive.Expr, hash *Ref, key types.Type) {
	want := "func(" + r.TypeString(key) + ") uint64"
	sig, ok := hash.Type.Underlying().(*types.Signature)
	switch {
	case hash.IsType:
		r.errs.Addf(e.Pos, "hash function %s is a type; name a %s", e, want)
	case ok && sig.TypeParams().Len() > 0:
		r.errs.Addf(e.Pos, "hash function %s is generic; give its type arguments, as in %s[%s]", e, e, r.TypeString(key))
	case !ok || sig.Variadic() || sig.Params().Len() != 1 || sig.Results().Len() != 1 ||
		!types.AssignableTo(key, sig.Params().At(0).Type()) ||
		!types.Identical(sig.Results().At(0).Type(), types.Typ[types.Uint64]):
		r.errs.Addf(e.Pos, "hash function %s has type %s; it must be a %s", e, r.TypeString(hash.Type), want)
	}
}

// checkPolicy checks a pointer to custom against the kgen.Policy that the
// user's module builds with.
func (r *resolver) checkPolicy(e *directive.Expr, custom, key types.Type) {
	if _, ok := custom.Underlying().(*types.Pointer); ok || types.IsInterface(custom) {
		r.errs.Addf(e.Pos, "policy type %s is a pointer or an interface; name a type whose zero value each shard can use", e)
		return
	}
	kgen, _ := r.Import(KgenPath) // NewImporter has made sure of it
	policy, err := types.Instantiate(nil, kgen.Scope().Lookup("Policy").Type(), []types.Type{key}, true)
	if err != nil {
		r.errs.Addf(e.Pos, "%v; use the kgen that go.mod requires", err)
		return
	}
	signature := func(m *types.Func) string { return m.Name() + strings.TrimPrefix(r.TypeString(m.Type()), "func") }
	methods := types.NewMethodSet(types.NewPointer(custom))
	for want := range policy.Underlying().(*types.Interface).Methods() {
		switch have := methods.Lookup(nil, want.Name()); {
		case have == nil:
			r.errs.Addf(e.Pos, "policy type %s has no method %s; add func (*%s) %s", e, want.Name(), e, signature(want))
		case !types.Identical(have.Type(), want.Type()):
			r.errs.Addf(e.Pos, "policy type %s has method %s; change it to %s", e, signature(have.Obj().(*types.Func)), signature(want))
		}
	}
}
