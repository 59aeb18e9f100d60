// Package emit writes the part of a cache that depends on its key and value
// types: what templates/placeholder.go has for integers.
//
// A type may change after the code for it was written. The code then stays
// correct, or stops compiling.
package emit

import (
	"bytes"
	"go/types"

	"github.com/dave/jennifer/jen"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/load"
)

// The templates' names for the user's types.
const (
	keyType    = "Key"
	valueType  = "Value"
	customType = "customType"
)

// Imports lists the packages that emitted code may import besides the runtime.
var Imports = []string{"bytes"}

// Names lists what emitted code may declare that placeholder.go does not.
var Names = []string{"keyLayout", "valueLayout", "keyMeter", "valueMeter"}

// Code is one more file of templates.
type Code struct {
	Source []byte
	// Refs holds what the user's code provides, by the name that the templates
	// and Source use for it without declaring it.
	Refs map[string]*load.Ref
}

type emitter struct {
	*load.Cache
	file    *jen.File
	layouts []string // the variables declared so far
	refs    map[string]*load.Ref
	errs    diag.List
}

// Cache returns the code for the types of c.
func Cache(c *load.Cache) (*Code, diag.List) {
	e := emitter{Cache: c, file: jen.NewFile("templates"), refs: map[string]*load.Ref{keyType: c.Key, valueType: c.Value}}
	e.file.NoFormat = true
	e.file.ImportName(load.RuntimePath, "runtime")
	if c.Custom != nil {
		e.refs[customType] = c.Custom
	}

	storesHash := cellFor(c.Key.Type) != integerCell || c.HashFunc != nil
	e.declare("", jen.Const().Id("storesHash").Op("=").Lit(storesHash))
	e.cell("key", keyType, c.Key.Type)
	e.cell("value", valueType, c.Value.Type)
	e.needLayouts()
	e.keyFuncs()
	e.measureFuncs()

	var source bytes.Buffer
	if err := e.file.Render(&source); err != nil {
		e.errs.Addf(c.Directive.Pos, "%v; report this as a bug in kgen", err)
	}
	if len(e.errs) > 0 {
		return nil, e.errs
	}
	return &Code{source.Bytes(), e.refs}, nil
}

// declare adds a declaration, with its doc comment if it has one.
func (e *emitter) declare(doc string, decl jen.Code) {
	e.file.Line()
	if doc != "" {
		e.file.Comment(doc)
	}
	e.file.Add(decl)
}

// inline returns a function body of one line.
func inline(statement ...jen.Code) *jen.Statement {
	return jen.Custom(jen.Options{Open: "{", Close: "}"}, statement...)
}

func runtime(name string) *jen.Statement { return jen.Qual(load.RuntimePath, name) }

func keyParam() *jen.Statement { return jen.Id("key").Id(keyType) }

// keyFuncs declares the functions that hash, compare, validate and copy keys.
func (e *emitter) keyFuncs() {
	key, a, b := jen.Id("key"), jen.Id("a"), jen.Id("b")
	equal, valid, clone := jen.Add(a).Op("==").Add(b), jen.True(), key
	if guarded := e.hashKey(); load.IsBytes(e.Key.Type) {
		equal, clone = jen.Qual("bytes", "Equal").Call(a, b), jen.Qual("bytes", "Clone").Call(key)
	} else if cell := cellFor(e.Key.Type); (cell == wordsCell || cell == boxCell) && !alwaysValid(e.Key.Type, guarded) {
		valid = runtime("EqualsItself").Call(key)
	}

	e.declare("equalKeys reports whether a and b are the same key.",
		jen.Func().Id("equalKeys").Params(a, jen.Add(b).Id(keyType)).Bool().Add(inline(jen.Return(equal))))
	e.declare("validKey reports whether key is equal to itself, and so can be found again.",
		jen.Func().Id("validKey").Params(keyParam()).Bool().Add(inline(jen.Return(valid))))
	e.declare("cloneKey returns a key that shares no bytes that can change with its argument.",
		jen.Func().Id("cloneKey").Params(keyParam()).Id(keyType).Add(inline(jen.Return(clone))))
}

// alwaysValid reports whether every value of t equals itself, and will as long
// as the code compiles. A declared type may turn into a float or an interface,
// unless it is among those whose shape is guarded.
func alwaysValid(t types.Type, guarded map[types.Type]bool) bool {
	if isDeclared(t) && !guarded[t] {
		return false
	}
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return t.Kind() != types.Invalid && t.Info()&(types.IsFloat|types.IsComplex) == 0
	case *types.Pointer, *types.Chan:
		return true
	case *types.Array:
		return alwaysValid(t.Elem(), guarded)
	case *types.Struct:
		for field := range t.Fields() {
			if field.Name() != "_" && !alwaysValid(field.Type(), guarded) {
				return false
			}
		}
		return true
	}
	return false
}

// isDeclared reports whether t gets its meaning from a declaration, which may
// change or differ between platforms, and not from how it is written.
func isDeclared(t types.Type) bool {
	switch t.(type) {
	case *types.Named, *types.Alias:
		return true
	}
	return false
}
