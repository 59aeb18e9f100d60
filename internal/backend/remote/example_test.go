package remote_test

import (
	"context"
	"fmt"

	"github.com/kgen/kgen/internal/backend/remote"
)

// A result is shared while its call runs, and never kept.
func ExampleFlights() {
	flights := remote.NewFlights[int]()
	defer flights.Close()

	calls := 0
	for range 2 {
		fmt.Println(flights.Do(context.Background(), "key", func(context.Context) (int, error) {
			calls++
			return calls, nil
		}))
	}
	// Output:
	// 1 <nil>
	// 2 <nil>
}
