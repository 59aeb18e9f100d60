// Package abort turns the panic of a loader into an error.
package abort

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// Err is kgen.ErrLoadAborted.
var Err = errors.New("kgen: load aborted")

// Catch calls run, and then end with its error. That wraps [Err] if run
// panics or calls runtime.Goexit.
func Catch(run func() error, end func(error)) {
	err := errGoexit
	defer func() {
		switch p := recover().(type) {
		case nil:
		case error:
			err = fmt.Errorf("%w: panic: %w\n%s", Err, p, debug.Stack())
		default:
			err = fmt.Errorf("%w: panic: %v\n%s", Err, p, debug.Stack())
		}
		end(err)
	}()
	err = run()
}

var errGoexit = fmt.Errorf("%w: runtime.Goexit was called", Err)
