// Package frozen tests that old output compiles and works with every later runtime.
//
// Each folder in testdata has caches as one release generated them, for one of
// the runtime's Version constants. The pattern ./... leaves testdata out, so
// neither go generate nor kgen -check sees them. If a test here fails, mend the
// runtime, and never the fixture.
//
// Every run compiles them all. By default two run the behaviour suite. With
// KGEN_TESTS=all two others do, and then each does in a build without the race
// detector. This runs it on one:
//
//	go test ./internal/test/frozen -run TestSuite/arc -every-cache
//
// A new version of the runtime gets a new folder, with a types.go whose keys and
// values are frozen too. Generate it once, and add its caches to the subjects:
//
//	cd internal/test/frozen/testdata/v3 && go run -tags nosim ../../../../../cmd/kgen && sha256sum *.go > sha256
package frozen
