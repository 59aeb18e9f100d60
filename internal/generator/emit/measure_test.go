package emit_test

import (
	"go/format"
	"go/types"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/emit"
	"github.com/kgen/kgen/internal/generator/load"
)

func TestOnlyWhatCannotChangeIsMeasuredInLine(t *testing.T) {
	named := func(t types.Type) types.Type { return types.NewNamed(types.NewTypeName(0, nil, "T", nil), t, nil) }
	integer, text, octet := types.Typ[types.Int], types.Typ[types.String], types.Typ[types.Byte]
	bytes := types.NewSlice(octet)
	for _, test := range []struct {
		key, value types.Type
		want       string
	}{
		{named(integer), types.NewArray(octet, 128), "0"},
		{named(text), integer, "runtime.AllocBytes(len(key))"},
		{bytes, bytes, "runtime.AllocBytes(len(key)) + runtime.AllocBytes(cap(value))"},
		{integer, named(bytes), "valueMeter.Bytes(value)"},
		{integer, types.NewSlice(types.NewAlias(types.NewTypeName(0, nil, "A", nil), octet)), "valueMeter.Bytes(value)"},
		{integer, named(types.NewStruct(nil, nil)), "valueMeter.Bytes(value)"},
		{types.NewPointer(text), types.NewArray(octet, 129), "keyMeter.Bytes(key) + valueMeter.Bytes(value) + boxedBytes()"},
	} {
		code, errs := emit.Cache(&load.Cache{Directive: &directive.Directive{}, Key: &load.Ref{Type: test.key}, Value: &load.Ref{Type: test.value}})
		if len(errs) > 0 {
			t.Fatal(errs)
		}
		source, err := format.Source(code.Source)
		if err != nil {
			t.Fatal(err)
		}
		_, rest, _ := strings.Cut(string(source), "func heapBytes(key Key, value Value) int64 {\n\treturn ")
		if got, _, _ := strings.Cut(rest, "\n"); got != test.want {
			t.Errorf("key %v and value %v: got %s, want %s", test.key, test.value, got, test.want)
		}
	}
}
