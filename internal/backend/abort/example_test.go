package abort_test

import (
	"errors"
	"fmt"

	"github.com/kgen/kgen/internal/backend/abort"
)

func ExampleCatch() {
	abort.Catch(func() error { panic("in the loader") }, func(err error) { fmt.Println(errors.Is(err, abort.Err)) })
	// Output: true
}
