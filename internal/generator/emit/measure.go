package emit

import (
	"go/types"

	"github.com/dave/jennifer/jen"

	"github.com/kgen/kgen/internal/generator/load"
)

// A measurer collects the terms of the functions that measure an entry.
//
// What the compiler holds to its shape is measured in line. All else goes to a
// runtime.Meter: code that named the fields of a value would miss one that was
// added since, and would stop compiling for one that was renamed, even in a
// program that never measures.
type measurer struct {
	*emitter
	heap, boxes, checks []jen.Code
}

// measureFuncs declares heapBytes, boxedBytes and checkMeasurable.
func (e *emitter) measureFuncs() {
	m := measurer{emitter: e}
	if load.IsBytes(e.Key.Type) {
		m.heap = append(m.heap, allocBytes(jen.Len(jen.Id("key")))) // the cache keeps a clone
	} else {
		m.add("key", keyType, e.Key.Type)
	}
	m.add("value", valueType, e.Value.Type)
	if len(m.boxes) > 0 {
		m.heap = append(m.heap, jen.Id("boxedBytes").Call())
	}

	e.declare(`// heapBytes returns the heap that an entry keeps alive beyond its own slot in the slab.
// Memory that is shared counts once for each reference to it.`,
		jen.Func().Id("heapBytes").Params(keyParam(), jen.Id("value").Id(valueType)).Int64().Block(jen.Return(sum(m.heap))))
	e.declare("boxedBytes returns the part of heapBytes that holds a key or value too large for its slot.",
		jen.Func().Id("boxedBytes").Params().Int64().Add(inline(jen.Return(sum(m.boxes)))))
	e.declare("checkMeasurable returns an error that names the field which heapBytes cannot measure, or nil.",
		jen.Func().Id("checkMeasurable").Params().Error().Add(firstError(m.checks)))
}

// add adds the terms for a key or a value, as role says. The templates call its type typeName.
func (m *measurer) add(role, typeName string, t types.Type) {
	x, meter := jen.Id(role), jen.Id(role+"Meter")
	kind := cellFor(t)
	switch {
	case kind == integerCell, kind == wordsCell && !mayPoint(t):
		return
	case kind == stringCell:
		m.heap = append(m.heap, allocBytes(jen.Len(x)))
		return
	case isPlainBytes(t):
		m.heap = append(m.heap, allocBytes(jen.Cap(x)))
		return
	case kind == boxCell:
		m.boxes = append(m.boxes, jen.Add(meter).Dot("BoxBytes").Call())
	}
	m.declare(role+"Meter measures what a "+role+" points to.", jen.Var().Add(meter, runtime("Meter")).Types(jen.Id(typeName)))
	m.heap = append(m.heap, jen.Add(meter).Dot("Bytes").Call(x))
	m.checks = append(m.checks, jen.Add(meter).Dot("Check").Call(jen.Lit(role)))
}

// isPlainBytes reports whether t is written as []byte, and so cannot change.
func isPlainBytes(t types.Type) bool {
	slice, ok := t.(*types.Slice)
	return ok && !isDeclared(slice.Elem()) && load.IsBytes(slice)
}

func allocBytes(n jen.Code) jen.Code { return runtime("AllocBytes").Call(n) }

func sum(terms []jen.Code) jen.Code {
	if len(terms) == 0 {
		return jen.Lit(0)
	}
	return jen.Custom(jen.Options{Separator: "+"}, terms...)
}

// firstError returns the body of a function that makes the calls until one fails.
func firstError(calls []jen.Code) jen.Code {
	if len(calls) == 0 {
		return inline(jen.Return(jen.Nil()))
	}
	last, err := len(calls)-1, jen.Id("err")
	if last == 0 {
		return inline(jen.Return(calls[0]))
	}
	var body []jen.Code
	for _, call := range calls[:last] {
		body = append(body, jen.If(jen.Add(err).Op(":=").Add(call), jen.Add(err).Op("!=").Nil()).Block(jen.Return(err)))
	}
	return jen.Block(append(body, jen.Return(calls[last]))...)
}
