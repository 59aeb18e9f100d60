package overdue_test

import (
	"fmt"
	"math"

	"github.com/kgen/kgen/internal/backend/overdue"
)

func Example() {
	fmt.Println(overdue.After(0), overdue.After(1), overdue.After(5), overdue.After(6), overdue.After(math.MaxInt))
	// Output: 1s 2s 32s 1m0s 1m0s
}
