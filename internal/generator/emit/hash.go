package emit

import (
	"fmt"
	"go/types"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/kgen/kgen/internal/generator/load"
)

// hashKey declares the hash function. It returns the declared types whose shape
// the function relies on, and makes the compiler check.
func (e *emitter) hashKey() (guarded map[types.Type]bool) {
	h := hasher{emitter: e, state: "seed", guarded: map[types.Type]bool{}}
	seed := "seed"
	var body jen.Code
	switch {
	case e.HashFunc != nil:
		seed, e.refs["hashFunc"] = "_", e.HashFunc
		body = inline(jen.Return(runtime("Spread").Call(jen.Id("hashFunc").Call(jen.Id("key")))))
	case e.Directive.XXHash:
		seed, h.state = "_", "xx"
		body = jen.Block(append([]jen.Code{jen.Var().Id(h.state).Add(runtime("XXHash"))}, h.body()...)...)
	default:
		body = jen.Block(h.body()...)
	}
	e.declare("hashKey returns the hash of key.",
		jen.Func().Id("hashKey").Params(jen.Id(seed).Op("*").Add(runtime("Seed")), keyParam()).Uint64().Add(body))
	if len(h.guards) > 0 {
		e.declare("If this does not compile, the key's type has changed: run go generate.",
			jen.Func().Id("_").Params(keyParam()).Block(h.guards...))
	}
	return h.guarded
}

// A hasher writes the statements that take the parts of a key into its hash.
type hasher struct {
	*emitter
	state   string // the variable with the methods of runtime.Seed
	guards  []jen.Code
	guarded map[types.Type]bool
}

// A step takes one part of a key into the hash so far. It is either a call or a loop.
type step struct {
	call func(hash jen.Code) *jen.Statement
	loop jen.Code
}

// A part is a piece of a key.
type part struct {
	typ   types.Type
	expr  string // inside the loops over the arrays around it
	first string // the same for the first element of each
	depth int    // the number of those loops
}

func (h *hasher) body() []jen.Code {
	steps := h.steps(part{typ: h.Key.Type, expr: "key", first: "key"})
	sum := func(hash jen.Code) jen.Code { return jen.Return(jen.Id(h.state).Dot("Sum").Call(hash)) }
	if len(steps) == 1 && steps[0].call != nil {
		return []jen.Code{sum(steps[0].call(jen.Lit(0)))}
	}
	return append(append([]jen.Code{jen.Var().Id("h").Uint64()}, statements(steps)...), sum(jen.Id("h")))
}

func statements(steps []step) []jen.Code {
	code := make([]jen.Code, len(steps))
	for i, s := range steps {
		code[i] = s.loop
		if s.call != nil {
			code[i] = jen.Id("h").Op("=").Add(s.call(jen.Id("h")))
		}
	}
	return code
}

func (h *hasher) take(method string, arg jen.Code) step {
	return step{call: func(hash jen.Code) *jen.Statement { return jen.Id(h.state).Dot(method).Call(hash, arg) }}
}

func (h *hasher) steps(p part) []step {
	switch t := p.typ.Underlying().(type) {
	case *types.Basic:
		if steps := h.basic(p, t); steps != nil {
			return steps
		}
	case *types.Slice:
		return []step{h.take("Bytes", jen.Id(p.expr))}
	case *types.Array:
		if h.guard(p) {
			return h.array(p, t)
		}
	case *types.Struct:
		if h.guard(p) {
			return h.fields(p, t)
		}
	}

	if h.Directive.XXHash {
		h.errs.Addf(h.Directive.HashPos, "hash=xxhash cannot hash %s repeatably, since it has type %s; leave hash= out, or name a function",
			p.expr, h.Package.TypeString(p.typ))
	}
	return []step{{call: func(hash jen.Code) *jen.Statement {
		return runtime("HashComparable").Call(jen.Id(h.state), hash, jen.Id(p.expr))
	}}}
}

func (h *hasher) basic(p part, t *types.Basic) []step {
	// as converts the part to a basic type, unless it is sure to be one.
	as := func(kind types.BasicKind) *jen.Statement {
		if p.typ == types.Typ[kind] {
			return jen.Id(p.expr)
		}
		return jen.Id(types.Typ[kind].Name()).Call(jen.Id(p.expr))
	}
	float := func(f jen.Code) step { return h.take("Word", runtime("FloatWord").Call(f)) }
	switch info := t.Info(); {
	case info&types.IsInteger != 0:
		return []step{h.take("Word", as(types.Uint64))}
	case info&types.IsString != 0:
		return []step{h.take("String", as(types.String))}
	case info&types.IsBoolean != 0:
		return []step{h.take("Word", runtime("BoolWord").Call(as(types.Bool)))}
	case info&types.IsFloat != 0:
		return []step{float(as(types.Float64))}
	case info&types.IsComplex != 0:
		return []step{float(jen.Real(as(types.Complex128))), float(jen.Imag(as(types.Complex128)))}
	}
	return nil
}

func (h *hasher) array(p part, t *types.Array) []step {
	if t.Len() == 0 {
		return nil
	}
	if load.IsBytes(types.NewSlice(t.Elem())) {
		return []step{h.take("Bytes", jen.Id(p.expr+"[:]"))}
	}
	index := fmt.Sprint("i", p.depth)
	if names := "ijk"; p.depth < len(names) {
		index = names[p.depth : p.depth+1]
	}
	steps := h.steps(part{t.Elem(), p.expr + "[" + index + "]", p.first + "[0]", p.depth + 1})
	if len(steps) == 0 {
		return nil
	}
	return []step{{loop: jen.For(jen.Id(index).Op(":=").Range().Id(p.expr)).Block(statements(steps)...)}}
}

func (h *hasher) fields(p part, t *types.Struct) []step {
	var steps []step
	for field := range t.Fields() {
		if name := field.Name(); name != "_" {
			steps = append(steps, h.steps(part{field.Type(), p.expr + "." + name, p.first + "." + name, p.depth})...)
		}
	}
	return steps
}

// guard reports whether the hash may look into p, a struct or an array, and has
// the compiler check that p keeps its shape. Without that, a new field would go
// unhashed, and a part that became a pointer would be followed.
func (h *hasher) guard(p part) bool {
	if !isDeclared(p.typ) || h.guarded[p.typ] {
		return true
	}
	shape := h.Package.Refer(p.typ.Underlying())
	if shape == nil || variesByPlatform(p.typ) {
		return false
	}
	name := fmt.Sprint("keyShape", len(h.guards))
	h.refs[name], h.guarded[p.typ] = shape, true
	h.guards = append(h.guards, jen.Id("_").Op("=").Parens(jen.Op("*").Id(name)).Call(jen.Op("&").Id(p.first)))
	return true
}

// variesByPlatform reports whether t is one of the operating system's types,
// which have other fields elsewhere.
func variesByPlatform(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || named.Obj().Pkg() == nil {
		return false
	}
	path := named.Obj().Pkg().Path()
	return path == "syscall" || strings.HasPrefix(path, "golang.org/x/sys/")
}
