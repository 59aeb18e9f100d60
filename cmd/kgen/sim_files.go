//go:build !nosim

package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"

	"github.com/kgen/kgen/internal/sim/trace"
)

// A logPath names a file of the log, or standard input.
type logPath string

const standardInput logPath = "-"

func (l logPath) String() string {
	if l == standardInput {
		return "standard input"
	}
	return string(l)
}

func (l logPath) stat() (os.FileInfo, error) {
	if l == standardInput {
		return os.Stdin.Stat()
	}
	return os.Stat(string(l))
}

// isSameFile reports whether l and other both exist, and are one file.
func (l logPath) isSameFile(other logPath) bool {
	a, errA := l.stat()
	b, errB := other.stat()
	return errA == nil && errB == nil && os.SameFile(a, b)
}

// file returns l to be read, with a copy to progress.
func (l logPath) file(progress io.Writer) trace.File {
	return trace.File{Name: l.String(), Open: func() (io.ReadCloser, error) {
		if l == standardInput {
			return io.NopCloser(io.TeeReader(os.Stdin, progress)), nil
		}
		file, err := os.Open(string(l))
		if err != nil {
			return nil, err
		}
		return struct {
			io.Reader
			io.Closer
		}{io.TeeReader(file, progress), file}, nil
	}}
}

// checkDistinct refuses a file that is named twice, whose second reading would be all hits.
func checkDistinct(paths []logPath) error {
	var seen []os.FileInfo
	for _, path := range paths {
		info, err := path.stat()
		if err != nil {
			continue // opening it will say why
		}
		if slices.ContainsFunc(seen, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			return fmt.Errorf("%s is named twice; name each file once", path)
		}
		seen = append(seen, info)
	}
	return nil
}

// rotated matches the names that logrotate gives, whose number rises with age.
var rotated = regexp.MustCompile(`(?s)^(.*?)(?:\.([1-9]\d?\d?))?(?:\.gz)?$`)

// orderNotes warns of rotated logs that come newest first, as access.log* has them.
func orderNotes(paths []logPath) []string {
	for i := 1; i < len(paths); i++ {
		a, b := rotated.FindStringSubmatch(string(paths[i-1])), rotated.FindStringSubmatch(string(paths[i]))
		ageA, _ := strconv.Atoi(a[2]) // the live log has no number
		ageB, _ := strconv.Atoi(b[2])
		if a[1] == b[1] && ageA < ageB {
			return []string{fmt.Sprintf("%s was replayed before %s, which looks older. Name the oldest file first.", paths[i-1], paths[i])}
		}
	}
	return nil
}
