package suite_test

import (
	"testing"

	"github.com/kgen/kgen/internal/testgen/shape"
	"github.com/kgen/kgen/internal/testgen/suite"
	"github.com/kgen/kgen/templates"
)

var subject = suite.Adapt(templates.New, templates.NewWithDefaults, shape.Uint64, shape.Uint64, suite.Quirks{})

// Without these methods, the suite takes a cache for one of the first release.
var _ interface {
	DeleteKeysFunc(match func(templates.Key) bool) int
	SetMaxBytes(n int64) error
} = (*templates.Cache)(nil)

// TestTemplates runs the suite on the templates as they stand, which needs no
// generator and can measure their coverage.
func TestTemplates(t *testing.T) { suite.Run(t, subject) }
