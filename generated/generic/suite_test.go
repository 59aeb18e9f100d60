package generic_test

import (
	"testing"

	"github.com/kgen/kgen/generated/generic"
	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/internal/testgen/shape"
	"github.com/kgen/kgen/internal/testgen/suite"
)

func runSuite[K comparable, V any](t *testing.T, keys shape.Shape[K], values shape.Shape[V]) {
	keys.Boxed, values.Boxed = false, false // so no write may allocate
	suite.Run(t, suite.Adapt(generic.New[K, V], generic.NewWithDefaults[K, V], keys, values, suite.Quirks{}))
}

func TestSuite(t *testing.T) {
	tier.Slow(t)
	runSuite(t, shape.String, shape.String)
}

// Each pair of types has the compiler instantiate the whole runtime, so the others
// are behind a build tag. Without the race detector, cells are copied another way.
func TestSuiteOnEveryShape(t *testing.T) {
	tier.Exhaustive(t)
	if _, err := testmod.Go("test", "-race=false", "-vet=off", "-tags=everyshape,kgeninvariants", "-run=^TestShapes$", "."); err != nil {
		t.Error(err)
	}
}
