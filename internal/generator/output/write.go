package output

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// State says how a file on disk differs from what generation calls for.
type State string

// The states that call for a change.
const (
	Missing  State = "missing"
	Stale    State = "stale"
	Orphaned State = "orphaned"
)

// Change is a file to write or, if it is Orphaned, to remove.
type Change struct {
	Path  string
	State State
	Text  []byte
}

// Apply makes the changes. Every text is on disk under another name before the
// first takes its place, so a full disk or a read-only directory changes
// nothing, and no reader sees a part of a file.
func Apply(changes []Change) error {
	staged := make([]string, len(changes))
	for i, c := range changes {
		if c.State == Orphaned {
			continue
		}
		// The go command ignores a name that starts with a dot.
		staged[i] = filepath.Join(filepath.Dir(c.Path), ".kgen-"+rand.Text())
		defer os.Remove(staged[i])
		if err := os.WriteFile(staged[i], c.Text, 0o666); err != nil {
			return failure(c, err)
		}
	}
	for i, c := range changes {
		var err error
		if c.State == Orphaned {
			err = os.Remove(c.Path)
		} else {
			err = os.Rename(staged[i], c.Path)
		}
		if err != nil {
			return failure(c, err)
		}
	}
	return nil
}

// failure restates an error of package os with the name that the user knows.
func failure(c Change, err error) error {
	return &fs.PathError{Op: "update", Path: c.Path, Err: errors.Unwrap(err)}
}
