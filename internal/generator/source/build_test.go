package source

import (
	"go/token"
	"strings"
	"testing"
)

func TestBuildWith(t *testing.T) {
	tool := &toolchain{
		platforms: []string{"linux/amd64", "darwin/arm64", "windows/amd64", "android/arm64"},
		cgo:       true, tags: []string{"free", "netgo"}, releases: []string{"go1.26"},
	}
	parse := func(line string) *File {
		file, _ := parseFile(Config{Fset: token.NewFileSet()}, "a.go", []byte("//go:build "+line+"\n\npackage p\n"))
		file.Excluded = true
		return file
	}
	const here = "GOOS=linux GOARCH=amd64 CGO_ENABLED=1 -tags="
	for line, want := range map[string]string{
		"paid":                                  here + "netgo,paid",
		"(a || b) && !a && !free":               here + "b,netgo",
		"go1.99 && goexperiment.x":              here + "netgo",
		"with_linux":                            here + "netgo,with_linux",
		"!cgo":                                  "GOOS=linux GOARCH=amd64 CGO_ENABLED=0 -tags=netgo",
		"!unix":                                 "GOOS=windows GOARCH=amd64 CGO_ENABLED=0 -tags=netgo",
		"darwin && cgo":                         "GOOS=darwin GOARCH=arm64 CGO_ENABLED=1 -tags=netgo",
		"linux && arm64":                        "GOOS=android GOARCH=arm64 CGO_ENABLED=0 -tags=netgo",
		"ignore":                                "none",
		"!go1.26":                               "none",
		"linux && windows":                      "none",
		"a&&b&&c&&d&&e&&f&&g&&h&&i&&j&&k&&l&&m": "the build constraint has more than 12 tags to choose from",
	} {
		file := parse(line)
		dir := Dir{Files: []*File{file, parse("free")}, toolchain: func() (*toolchain, error) { return tool, nil }}
		got := "none"
		if build, ok, err := dir.BuildWith(file); err != nil {
			got, _, _ = strings.Cut(err.Error(), ";")
		} else if ok {
			got = build.String()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}
