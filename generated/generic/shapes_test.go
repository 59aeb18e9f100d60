//go:build everyshape

package generic_test

import (
	"testing"

	"github.com/kgen/kgen/internal/testgen/shape"
)

// TestSuiteOnEveryShape runs this.
func TestShapes(t *testing.T) {
	t.Run("integer", func(t *testing.T) { runSuite(t, shape.Uint64, shape.Bytes) })
	t.Run("named", func(t *testing.T) { runSuite(t, shape.Named, shape.Record) })
	t.Run("struct", func(t *testing.T) { runSuite(t, shape.Struct, shape.Pointer) })
	t.Run("array", func(t *testing.T) { runSuite(t, shape.Array, shape.Empty) })
	t.Run("large", func(t *testing.T) { runSuite(t, shape.Large, shape.Interface) })
	t.Run("pointer", func(t *testing.T) { runSuite(t, shape.Address, shape.Map) })
	t.Run("interface", func(t *testing.T) { runSuite(t, shape.Interface, shape.Large) })
}
