//go:build !nosim

package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/kgen/kgen/internal/sim"
	"github.com/kgen/kgen/internal/sim/trace"
)

const simUsage = `usage: kgen sim [flags] FILE...

Sim replays an access log through each eviction policy, and says which to use.
FILE holds a key on each line, a table such as CSV, an ARC trace, a web server's
access log, a W3C log, JSON lines or name=value lines, and may be gzipped.
Several are replayed in the order given. A FILE of - is standard input.

A field is a name, such as request.uri in JSON, or a column's number from 1.

Flags:
`

// A simCommand is a command line of kgen sim.
type simCommand struct {
	paths   []logPath
	hasUnit bool // a size was given in a unit of bytes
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
	flags.StringVar(&c.reading.Key, "key", "", "the `field` that holds the key, or several with commas between them")
	flags.StringVar(&c.reading.Bytes, "bytes", "", "the `field` that holds the object's size, to replay under bounds in bytes")
	flags.StringVar(&c.reading.Method, "method", "", "the `field` that tells reads from writes, or none to replay both (default detected)")
	flags.StringVar((*string)(&c.reading.Format), "format", "", "the `format`: lines, csv, arc, log, w3c, json or logfmt (default detected)")
	flags.Func("size", "a comma-separated `list` of cache sizes, in entries or, with -bytes, such as 64MiB (default chosen from the log)", func(list string) error {
		for word := range strings.SplitSeq(list, ",") {
			size, hasUnit, err := sim.ParseSize(strings.TrimSpace(word))
			if err != nil {
				return err
			}
			c.hasUnit = c.hasUnit || hasUnit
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

// parse takes flags on either side of the files, and between them.
func (c *simCommand) parse(flags *flag.FlagSet, args []string) error {
	for len(args) > 0 {
		if err := parseFlags(flags, args); err != nil {
			return err
		}
		if flags.NArg() == 0 {
			break
		}
		if flags.Arg(0) != "" {
			c.paths = append(c.paths, logPath(flags.Arg(0)))
		}
		args = flags.Args()[1:]
	}
	if len(c.paths) == 0 {
		if isTerminal(os.Stdin) {
			return errors.New("name a file to replay")
		}
		c.paths = []logPath{standardInput}
	}
	if err := checkDistinct(c.paths); err != nil {
		return err
	}
	if c.svg != string(standardInput) && slices.ContainsFunc(c.paths, logPath(c.svg).isSameFile) {
		return fmt.Errorf("-svg would overwrite the log %s", c.svg)
	}
	c.options.InBytes = c.reading.Bytes != ""
	if c.hasUnit && !c.options.InBytes {
		return errors.New("a -size in bytes needs -bytes, with the field that holds each object's size")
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
	files := make([]trace.File, len(c.paths))
	for i, path := range c.paths {
		files[i] = path.file(p)
	}
	report.Source = files[0].Name
	if last := len(files) - 1; last > 0 {
		report.Source = fmt.Sprintf("%d files from %s to %s", len(files), files[0].Name, files[last].Name)
	}
	c.options.Progress = &p.replays
	report.Result, err = sim.ReadAndRun(func(preview func([]uint32)) (t trace.Trace, err error) {
		c.reading.Preview = preview
		t, report.Reading, err = trace.ReadFiles(files, c.reading)
		return t, err
	}, c.options)
	report.Reading.Notes = append(report.Reading.Notes, orderNotes(c.paths)...)
	return report, err
}
