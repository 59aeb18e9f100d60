package generic_test

import (
	"fmt"
	"log"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/generic"
)

func Example() {
	cache, err := generic.New[string, string](kgen.Config{MaxBytes: 64 << 20, DefaultTTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	defer cache.Close()

	if err := cache.Set("fr", "bonjour", kgen.DefaultExpiration); err != nil {
		log.Fatal(err)
	}
	fmt.Println(cache.Get("fr"))
	// Output: bonjour true
}
