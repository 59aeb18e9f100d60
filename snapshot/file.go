package snapshot

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/kgen/kgen"
)

// SaveFile is [Save] to the file at path, which it replaces atomically: after an
// error, a kill or a power cut, the file holds either its old contents or the
// whole new snapshot. It returns once the snapshot is on disk.
//
// A file that exists keeps its permissions, and a new one is for its owner
// alone. A symbolic link is followed. The directory must exist and be writable.
func SaveFile[K, V any](path string, cache kgen.Cache[K, V]) error {
	return Codecs[K, V]{}.SaveFile(path, cache)
}

// SaveFile is the function [SaveFile] with these codecs.
func (c Codecs[K, V]) SaveFile(path string, cache kgen.Cache[K, V]) error {
	return failed("save "+path, replace(path, func(w io.Writer) error { return c.save(w, cache) }))
}

// LoadFile is [Load] from the file at path. If there is none, as on a first
// start, the error matches [fs.ErrNotExist].
func LoadFile[K, V any](path string, cache kgen.Cache[K, V]) error {
	return Codecs[K, V]{}.LoadFile(path, cache)
}

// LoadFile is the function [LoadFile] with these codecs.
func (c Codecs[K, V]) LoadFile(path string, cache kgen.Cache[K, V]) error {
	file, err := os.Open(path)
	if err != nil {
		return failed("load", err)
	}
	defer file.Close()
	return failed("load "+path, c.load(file, cache))
}

const (
	// tempPattern names a snapshot while it is being written.
	tempPattern = ".kgen-snapshot-*.tmp"
	// tempMaxAge is the time after its last write from which such a file counts
	// as stale. Were its writer still alive, that save would fail, harmlessly.
	tempMaxAge = time.Hour
	// maxLinks ends a loop of symbolic links.
	maxLinks = 40
)

// replace has write fill a temporary file beside path, and then renames that to path.
func replace(path string, write func(io.Writer) error) error {
	path, mode, err := resolve(path)
	if err != nil {
		return err
	}
	dir := filepath.Dir(path)
	removeStaleTemps(dir)

	temp, err := os.CreateTemp(dir, tempPattern)
	if err != nil {
		return err
	}
	renamed := false
	defer func() {
		if !renamed {
			temp.Close()
			os.Remove(temp.Name())
		}
	}()
	if err := write(temp); err != nil {
		return err
	}
	if err := errors.Join(temp.Chmod(mode), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	renamed = true
	return syncDir(dir)
}

// resolve follows symbolic links from path, also to a file that is yet to be
// made, and returns that file and the permissions that it is to have.
func resolve(path string) (string, fs.FileMode, error) {
	for range maxLinks {
		// Nothing is cleaned before it is resolved: link/.. is not the link's directory.
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", 0, err
		}
		path = filepath.Join(dir, name)

		switch info, err := os.Lstat(path); {
		case errors.Is(err, fs.ErrNotExist):
			return path, 0o600, nil
		case err != nil:
			return "", 0, err
		case info.Mode().IsRegular():
			return path, info.Mode().Perm(), nil
		case info.Mode()&fs.ModeSymlink == 0:
			return "", 0, errors.New("not a regular file")
		}
		path, err = os.Readlink(path)
		if err != nil {
			return "", 0, err
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", 0, errors.New("too many symbolic links")
}

// removeStaleTemps clears up after processes that were killed during a
// save. Failing to is no reason to fail this one.
func removeStaleTemps(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if ok, _ := filepath.Match(tempPattern, entry.Name()); !ok {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > tempMaxAge {
			os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

// syncDir makes a rename within a directory durable, where the system has a way to.
func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}
