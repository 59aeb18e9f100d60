package frozen_test

import (
	"fmt"
	"log"

	"github.com/kgen/kgen"
	v1 "github.com/kgen/kgen/internal/test/frozen/testdata/v1"
)

func Example() {
	cache := v1.NewWithDefaults()
	defer cache.Close()
	if err := cache.Set(v1.Key{Number: 1}, v1.Value{Text: "one"}, kgen.NoExpiration); err != nil {
		log.Fatal(err)
	}
	value, found := cache.Get(v1.Key{Number: 1})
	fmt.Println(value.Text, found)
	// Output: one true
}
