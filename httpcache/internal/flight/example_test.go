package flight_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen/kgen/httpcache/internal/flight"
)

func Example() {
	group, err := flight.NewGroup[string]()
	if err != nil {
		log.Fatal(err)
	}
	always := func() bool { return true }
	led, first := group.Join("/a", always)
	joined, second := group.Join("/a", always)
	led.Finish(flight.Shared)
	fmt.Println(first, second, joined.Wait(context.Background()) == flight.Shared)
	// Output: true false true
}
