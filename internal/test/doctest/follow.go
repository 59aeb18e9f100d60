package doctest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/kgen/kgen/internal/test/testmod"
)

// Follow does in dir what a page tells its reader to, from top to bottom, and
// returns the first fault. It writes each sample that has a file's name, and
// gives each "$ " line of a console block to sh.
//
// A command must succeed, and print the lines below it, in which "…" stands for
// any text within a line. One that ends in " &" must print them first, and runs
// until the page ends.
//
// It is offline, so two commands are not run: "go get" of kgen's command makes the
// module require this checkout and all its dependencies, which leaves nothing for
// "go mod tidy" to add.
func Follow(ctx context.Context, dir, page, text string) error {
	sh := shell{Module: testmod.Module{Dir: dir}}
	defer sh.killJobs()
	ran := false
	for _, s := range samplesOf(page, text) {
		if s.file != "" {
			name := filepath.Join(dir, s.file)
			if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), os.WriteFile(name, []byte(s.code), 0o666)); err != nil {
				return err
			}
		}
		if s.language != "console" {
			continue
		}
		commands, err := commandsOf(s)
		if err != nil {
			return err
		}
		for _, c := range commands {
			if err := sh.check(ctx, c); err != nil {
				return fmt.Errorf("%s:%d: %w", page, c.line, err)
			}
			ran = true
		}
	}
	if !ran {
		return fmt.Errorf("%s: no console block has a command", page)
	}
	return nil
}

// A command is a "$ " line of a console block, with the lines below it.
type command struct {
	line         int
	text, output string
}

func commandsOf(s sample) (commands []command, err error) {
	number := s.line
	for line := range strings.Lines(s.code) {
		switch text, isCommand := strings.CutPrefix(line, "$ "); {
		case isCommand:
			commands = append(commands, command{line: number, text: strings.TrimSpace(text)})
		case commands == nil:
			return nil, fmt.Errorf(`%v: a console block must begin with "$ "`, s)
		default:
			commands[len(commands)-1].output += line
		}
		number++
	}
	return commands, nil
}

// printed reports whether got is the output that the page shows.
func (c command) printed(got string) bool {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(c.output), "…", ".*")
	return regexp.MustCompile("^" + pattern + "$").MatchString(got)
}

// A shell runs the commands of one page.
type shell struct {
	testmod.Module
	jobs []*exec.Cmd // in the background
}

func (sh *shell) check(ctx context.Context, c command) (err error) {
	var got string
	switch job, isJob := strings.CutSuffix(c.text, " &"); {
	case c.text == "go get -tool "+testmod.Root+"/cmd/kgen@latest":
		err = sh.requireCheckout()
	case c.text == "go mod tidy":
	case isJob:
		got, err = sh.start(ctx, job, strings.Count(c.output, "\n"))
	default:
		// With the flags of the tests' own build, what the samples import is compiled already.
		got, err = sh.Run(ctx, []string{"GOFLAGS=" + testmod.Flags(), "LC_ALL=C", "no_proxy=127.0.0.1"}, "sh", "-c", c.text)
	}
	if err == nil && !c.printed(got) {
		return fmt.Errorf("%s printed\n%s\nbut the page has\n%s", c.text, got, c.output)
	}
	return err
}

func (sh *shell) requireCheckout() error {
	goMod, err := os.ReadFile(filepath.Join(sh.Dir, "go.mod"))
	if err != nil {
		return err
	}
	_, err = testmod.New(sh.Dir, modfile.ModulePath(goMod))
	return err
}

// start runs a job in the background, and returns its first lines, or all if it
// ends sooner.
func (sh *shell) start(ctx context.Context, job string, lines int) (string, error) {
	cmd := exec.CommandContext(ctx, "sh", "-c", "exec "+job+" 2>&1")
	cmd.Dir = sh.Dir
	pipe, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	sh.jobs = append(sh.jobs, cmd)
	var first strings.Builder
	for scanner := bufio.NewScanner(pipe); lines > 0 && scanner.Scan(); lines-- {
		fmt.Fprintln(&first, scanner.Text())
	}
	go func() { _, _ = io.Copy(io.Discard, pipe) }() // a full pipe would stop the job
	return first.String(), nil
}

func (sh *shell) killJobs() {
	for _, job := range sh.jobs {
		_ = job.Process.Kill() // it may have ended
		_ = job.Wait()
	}
}
