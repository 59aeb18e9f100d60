package apiguard

import (
	"fmt"
	"go/types"
	"slices"

	"golang.org/x/exp/apidiff"
)

// compare returns the incompatible changes in a package, which is nil if it is gone.
//
// It adds two rules to those of apidiff, which lets a generic struct stop being
// comparable, and lets an interface grow if it has an unexported method.
func compare(old, now *types.Package) []string {
	if now == nil {
		return []string{"package removed"}
	}
	var changes []string
	for _, change := range apidiff.Changes(old, now).Changes {
		if !change.Compatible {
			changes = append(changes, change.Message)
		}
	}
	for _, name := range old.Scope().Names() {
		was, wasType := old.Scope().Lookup(name).(*types.TypeName)
		is, isType := now.Scope().Lookup(name).(*types.TypeName)
		if !wasType || !isType || !was.Exported() {
			continue
		}
		if !staysComparable(was.Type(), is.Type()) {
			changes = append(changes, name+": no longer comparable")
		}
		for _, method := range addedMethods(was.Type(), is.Type()) {
			changes = append(changes, fmt.Sprintf("%s: interface gained the method %s", name, method))
		}
	}
	return changes
}

// staysComparable reports whether now is comparable for all the type arguments
// for which old is.
func staysComparable(old, now types.Type) bool {
	oldParams, was := comparableIf(old)
	nowParams, is := comparableIf(now)
	if !was || !is {
		return !was
	}
	for _, p := range nowParams {
		same := func(q *types.TypeParam) bool { return q.Index() == p.Index() }
		if !slices.ContainsFunc(oldParams, same) {
			return false
		}
	}
	return true
}

// comparableIf reports whether t can be comparable, and for which of its type
// parameters the arguments must then be.
func comparableIf(t types.Type) (params []*types.TypeParam, ok bool) {
	if p, isParam := types.Unalias(t).(*types.TypeParam); isParam {
		if types.Comparable(p) {
			return nil, true
		}
		return []*types.TypeParam{p}, true
	}
	switch t := t.Underlying().(type) {
	case *types.Array:
		return comparableIf(t.Elem())
	case *types.Struct:
		for field := range t.Fields() {
			more, ok := comparableIf(field.Type())
			if !ok {
				return nil, false
			}
			params = append(params, more...)
		}
		return params, true
	default:
		return nil, types.Comparable(t)
	}
}

// addedMethods returns the exported methods that an interface has gained.
func addedMethods(old, now types.Type) []string {
	if !types.IsInterface(old) || !types.IsInterface(now) {
		return nil
	}
	var added []string
	had := types.NewMethodSet(old)
	for method := range types.NewMethodSet(now).Methods() {
		if obj := method.Obj(); obj.Exported() && had.Lookup(nil, obj.Name()) == nil {
			added = append(added, obj.Name())
		}
	}
	return added
}
