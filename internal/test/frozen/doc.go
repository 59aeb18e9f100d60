// Package frozen holds old output to its promise: it compiles and works with
// every later runtime.
//
// Each folder in testdata has a cache as one release generated it, for one of
// the runtime's Version constants. The pattern ./... leaves testdata out, so
// neither go generate nor kgen -check sees it. If a test here fails, mend the
// runtime, and never the fixture.
//
// A new version of the runtime gets a new folder, made like this:
//
//	cd internal/test/frozen/testdata/v1 && go run -tags nosim ../../../../../cmd/kgen && sha256sum cache_kgen.go > sha256
package frozen
