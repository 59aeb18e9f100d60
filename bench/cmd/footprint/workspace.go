package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const module = "github.com/kgen/kgen"

// measures names the figures of a build.
var measures = []string{"generated lines", "generating, ms", "building, ms", "building, processor ms", "binary, KiB"}

// A workspace is a folder with a module for the programs, which can import this
// one's packages, and with the generator.
type workspace struct{ root string }

func newWorkspace(root string) (workspace, error) {
	ws := workspace{root}
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", module+"/bench").Output()
	if err != nil {
		return ws, fmt.Errorf("run this in the folder bench: go list: %w", err)
	}
	for _, args := range [][]string{
		{"mod", "init", module + "/bench/programs"},
		{"work", "init", ".", strings.TrimSpace(string(out))},
		{"build", "-tags", "nosim", "-o", ws.generator(), module + "/cmd/kgen"},
	} {
		if _, _, err := execute(root, "go", args...); err != nil {
			return ws, err
		}
	}
	return ws, nil
}

// generator returns the path of the command. Its suffix is for Windows, and harms no other system.
func (ws workspace) generator() string { return filepath.Join(ws.root, "kgen.exe") }

// build generates, compiles and links p afresh, and returns a figure for each of measures.
func (ws workspace) build(p *program, name string) ([]float64, error) {
	dir := filepath.Join(ws.root, name)
	p.Revision = time.Now().UnixNano()
	var text bytes.Buffer
	if err := errors.Join(source.Execute(&text, p), os.RemoveAll(dir), os.Mkdir(dir, 0o777),
		os.WriteFile(filepath.Join(dir, "main.go"), text.Bytes(), 0o666)); err != nil {
		return nil, err
	}

	var generating float64
	var err error
	if p.Generated {
		generating, _, err = execute(dir, ws.generator())
		if err != nil {
			return nil, err
		}
	}
	lines, err := generatedLines(dir)
	if err != nil {
		return nil, err
	}
	binary := filepath.Join(dir, "binary")
	building, processor, err := execute(dir, "go", "build", "-o", binary)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(binary)
	if err != nil {
		return nil, err
	}
	return []float64{float64(lines), generating, building, processor, float64(info.Size()) / 1024}, nil
}

func generatedLines(dir string) (lines int, err error) {
	files, err := os.ReadDir(dir)
	for _, file := range files {
		if strings.HasSuffix(file.Name(), "_kgen.go") {
			text, err := os.ReadFile(filepath.Join(dir, file.Name()))
			if err != nil {
				return 0, err
			}
			lines += bytes.Count(text, []byte("\n"))
		}
	}
	return lines, err
}

// execute runs a command, and returns the milliseconds that it took, by the clock and of the processors.
func execute(dir, command string, args ...string) (elapsed, processor float64, err error) {
	cmd := exec.Command(command, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=") // so that it finds the workspace
	start := time.Now()
	if out, err := cmd.CombinedOutput(); err != nil {
		return 0, 0, fmt.Errorf("%v: %w\n%s", cmd, err, out)
	}
	state := cmd.ProcessState
	return time.Since(start).Seconds() * 1e3, (state.UserTime() + state.SystemTime()).Seconds() * 1e3, nil
}
