package emit_test

import (
	"fmt"
	"go/format"
	"go/types"
	"log"
	"regexp"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/emit"
	"github.com/kgen/kgen/internal/generator/load"
)

func Example() {
	code, _ := emit.Cache(&load.Cache{
		Directive: &directive.Directive{},
		Key:       &load.Ref{Type: types.NewArray(types.Typ[types.Float32], 3)},
		Value:     &load.Ref{Type: types.Typ[types.String]},
	})
	source, err := format.Source(code.Source)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s", regexp.MustCompile(`(?s)func hashKey.*?\n}`).Find(source))
	// Output:
	// func hashKey(seed *runtime.Seed, key Key) uint64 {
	// 	var h uint64
	// 	for i := range key {
	// 		h = seed.Word(h, runtime.FloatWord(float64(key[i])))
	// 	}
	// 	return seed.Sum(h)
	// }
}
