//go:build !nosim

package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/kgen/kgen/internal/sim"
	"github.com/kgen/kgen/internal/sim/trace"
)

const simUsage = `usage: kgen sim [flags] FILE

Sim replays an access log through each eviction policy, and says which to use.
FILE holds a key on each line, a table such as CSV, an ARC trace or a web
server's access log, and may be gzipped. A FILE of - is standard input.

Flags:
`

// A simCommand is a command line of kgen sim.
type simCommand struct {
	path    string
	reading trace.Options
	options sim.Options
	json    bool
	svg     string
}

// simulate is kgen sim. It returns the exit status.
func simulate(args []string, stdout, stderr io.Writer) int {
	var c simCommand
	flags := c.flags()
	switch err := c.parse(flags, args); {
	case errors.Is(err, flag.ErrHelp):
		printHelp(stdout, simUsage, flags)
		return exitOK
	case err != nil:
		return usageError(stderr, flags, err)
	}
	if err := c.run(stdout, stderr); err != nil {
		fmt.Fprintf(stderr, "kgen sim: %v\n", err)
		return exitFailure
	}
	return exitOK
}

func (c *simCommand) flags() *flag.FlagSet {
	flags := flag.NewFlagSet("kgen sim", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&c.reading.Column, "key", "", "the key's `column` in a table: its name, or its number from 1")
	flags.StringVar((*string)(&c.reading.Format), "format", "", "the `format`: lines, csv, arc or log (default detected)")
	flags.Func("size", "a comma-separated `list` of cache sizes, in entries (default chosen from the log)", func(list string) error {
		for word := range strings.SplitSeq(list, ",") {
			word = strings.TrimSpace(word)
			size, err := strconv.Atoi(word)
			if err != nil || word[0] == '0' { // as in 10,000
				return fmt.Errorf("%q is not a size; write whole numbers from 1, as in 1000,5000", word)
			}
			c.options.Sizes = append(c.options.Sizes, size)
		}
		return nil
	})
	flags.Func("policy", "a comma-separated `list` out of "+strings.Join(sim.Policies(), ", ")+" (default all)", func(list string) error {
		for word := range strings.SplitSeq(list, ",") {
			c.options.Policies = append(c.options.Policies, strings.TrimSpace(word))
		}
		return nil
	})
	flags.BoolVar(&c.json, "json", false, "print JSON")
	flags.StringVar(&c.svg, "svg", "", "draw hit ratio against size in `file`")
	return flags
}

// parse takes flags on either side of the file.
func (c *simCommand) parse(flags *flag.FlagSet, args []string) error {
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	c.path = flags.Arg(0)
	if c.path == "" {
		if isTerminal(os.Stdin) {
			return errors.New("name a file to replay")
		}
		c.path = "-"
	} else if err := parseFlags(flags, flags.Args()[1:]); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("%s is a second file; join logs with cat, in order, and pipe them in", flags.Arg(0))
	}
	if c.isLog(c.svg) {
		return fmt.Errorf("-svg would overwrite the log %s", c.svg)
	}
	return errors.Join(c.reading.Validate(), c.options.Validate())
}

func (c *simCommand) run(stdout, stderr io.Writer) error {
	// Most of the heap is a few arrays without pointers, which cost little to
	// collect and much to have twice.
	defer debug.SetGCPercent(debug.SetGCPercent(25))
	preferHugePages()

	p := new(progress)
	stop := func() {}
	if isTerminal(stderr) {
		stop = p.show(stderr, 500*time.Millisecond)
	}
	report, err := c.report(p)
	stop()
	if err != nil {
		return err
	}

	write := report.WriteText
	if c.json {
		write = report.WriteJSON
	}
	if err := write(stdout); err != nil || c.svg == "" {
		return err
	}
	return os.WriteFile(c.svg, report.SVG(), 0o666)
}

func (c *simCommand) report(p *progress) (report sim.Report, err error) {
	file := os.Stdin
	report.Source = "standard input"
	if c.path != "-" {
		file, err = os.Open(c.path)
		if err != nil {
			return report, err
		}
		defer file.Close()
		report.Source = c.path
	}
	c.options.Progress = &p.replays
	report.Result, err = sim.ReadAndRun(func(preview func([]uint32)) (t trace.Trace, err error) {
		c.reading.Preview = preview
		t, report.Reading, err = trace.Read(io.TeeReader(file, p), c.reading)
		if err != nil {
			return t, fmt.Errorf("%s: %w", report.Source, err)
		}
		return t, nil
	}, c.options)
	return report, err
}

// isLog reports whether path names the file that is to be replayed.
func (c *simCommand) isLog(path string) bool {
	log, logErr := os.Stat(c.path)
	if c.path == "-" {
		log, logErr = os.Stdin.Stat()
	}
	other, err := os.Stat(path)
	return logErr == nil && err == nil && os.SameFile(log, other)
}
