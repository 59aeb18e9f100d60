package probe_test

import (
	"fmt"

	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/internal/backend/probe"
)

func ExampleClosed() {
	cache := stringstring.NewWithDefaults()
	fmt.Println(probe.Closed(cache), cache.Stats().Misses)
	cache.Close()
	fmt.Println(probe.Closed(cache))
	// Output:
	// false 0
	// true
}
