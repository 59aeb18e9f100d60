package migrating

import (
	"reflect"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/generic"
)

func newCache[K comparable, V any](t *testing.T, cfg kgen.Config, opts ...kgen.Option[K, V]) *generic.Cache[K, V] {
	t.Helper()
	c, err := generic.New(cfg, opts...)
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func found[V any](_ V, ok bool) bool { return ok }
