package suite_test

import (
	"testing"

	"github.com/kgen/kgen/internal/testgen/shape"
	"github.com/kgen/kgen/internal/testgen/suite"
	"github.com/kgen/kgen/templates"
)

var subject = suite.Adapt(templates.New, templates.NewWithDefaults, shape.Uint64, shape.Uint64, suite.Quirks{})

// The suite leaves this method's tests out if it does not find it.
var _ func(*templates.Cache, func(templates.Key) bool) int = (*templates.Cache).DeleteKeysFunc

// TestTemplates runs the suite on the templates as they stand, which needs no
// generator and can measure their coverage.
func TestTemplates(t *testing.T) { suite.Run(t, subject) }
