package emit

import (
	"fmt"
	"go/types"

	"github.com/dave/jennifer/jen"

	"github.com/kgen/kgen/internal/generator/load"
)

// A cell is how the names of one of the runtime's cells begin.
type cell string

const (
	integerCell cell = "Integer"
	stringCell  cell = "String"
	sliceCell   cell = "Slice"
	pointerCell cell = "Pointer"
	wordsCell   cell = "Words"
	boxCell     cell = "Box"
)

// maxInline is the size in bytes of the largest type that is copied word by word.
const maxInline = 128

func cellFor(t types.Type) cell {
	switch u := t.Underlying().(type) {
	case *types.Basic:
		if u.Info()&types.IsInteger != 0 {
			return integerCell
		} else if u.Info()&types.IsString != 0 {
			return stringCell
		}
	case *types.Slice:
		return sliceCell
	case *types.Pointer:
		return pointerCell
	}
	// A size too large for an int64 is negative.
	if size := load.Sizes.Sizeof(t); size < 0 || size > maxInline {
		return boxCell
	}
	return wordsCell
}

// cell declares the type that holds a key or a value, as role says, with its
// methods. The templates call its type typeName.
func (e *emitter) cell(role, typeName string, t types.Type) {
	kind := cellFor(t)
	typ, x, layout := jen.Id(typeName), jen.Id(role), jen.Id(role+"Layout")
	field := jen.Id("c").Dot("cell")
	address := jen.Op("&").Add(field)

	holder := runtime(string(kind) + "Cell")
	var get, put *jen.Statement
	switch kind {
	case wordsCell:
		holder.Types(typ)
		get, put = jen.Add(layout).Dot("Load").Call(address), jen.Add(layout).Dot("Store").Call(address, x)
		e.layouts = append(e.layouts, role+"Layout")
		e.declare(fmt.Sprintf("%sLayout knows which words of a %[1]s are pointers.", role),
			jen.Var().Add(layout).Op("=").Add(runtime("LayoutOf")).Types(typ).Call())
	case boxCell:
		holder.Types(typ)
		get, put = jen.Add(field).Dot("Load").Call(), jen.Add(field).Dot("Store").Call(x)
	default:
		get, put = runtime("Load"+string(kind)).Types(typ).Call(address), runtime("Store"+string(kind)).Call(address, x)
	}

	store := func(zero jen.Code) *jen.Statement { return jen.Id("c").Dot("store").Call(zero) }
	var release *jen.Statement
	switch {
	case kind == boxCell:
		release = inline(jen.Add(field).Dot("Clear").Call())
	case kind == stringCell:
		release = inline(store(jen.Lit("")))
	case kind == sliceCell || kind == pointerCell:
		release = inline(store(jen.Nil()))
	case kind == wordsCell && mayPoint(t):
		release = jen.Block(jen.Var().Id("zero").Add(typ), store(jen.Id("zero")))
	default:
		release = inline()
	}

	name := role + "Cell"
	method := func(method string) *jen.Statement { return jen.Func().Params(jen.Id("c").Op("*").Id(name)).Id(method) }
	e.declare(fmt.Sprintf("%s holds a %s so that it can be read during a write.", name, role),
		jen.Type().Id(name).Id("struct").Add(inline(jen.Id("cell").Add(holder))))
	e.declare("", method("load").Params().Add(typ, inline(jen.Return(get))))
	e.declare("", method("store").Params(jen.Add(x, typ)).Add(inline(put)))
	e.declare(fmt.Sprintf("clear lets go of whatever the %s points to.", role), method("clear").Params().Add(release))
}

// needLayouts declares the function through which the constructor depends on the
// layouts.
func (e *emitter) needLayouts() {
	var mentions []jen.Code
	for _, layout := range e.layouts {
		mentions = append(mentions, jen.Id("_").Op("=").Id(layout))
	}
	e.declare(`// needLayouts does nothing when it runs, but must stay. Go initialises a package's
// variables in the order of what they mention, and does not see through the
// interfaces by which a cache reaches its cells. Without this mention, a cache in
// a package-level variable could be used before its layouts are set.`,
		jen.Func().Id("needLayouts").Params().Block(mentions...))
}

// mayPoint reports whether a t may hold a pointer, now or after a declaration
// has changed.
func mayPoint(t types.Type) bool {
	switch t := t.(type) {
	case *types.Basic:
		return t.Info()&(types.IsBoolean|types.IsNumeric) == 0
	case *types.Array:
		return mayPoint(t.Elem())
	case *types.Struct:
		for field := range t.Fields() {
			if mayPoint(field.Type()) {
				return true
			}
		}
		return false
	}
	return true
}
