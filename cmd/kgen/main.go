// Kgen generates a cache for each //kgen:cache directive in Go packages.
//
// Usage:
//
//	kgen [-check] [-tags list] [packages]
//	kgen sim [flags] FILE...
//	kgen help | version
//
// It is meant to be run by go generate, from a package that says
//
//	//go:generate go tool kgen
//
//	//kgen:cache Users key=UserID value=*User policy=lru
//
// The exit status is 1 after a mistake in the packages, or if -check finds a
// file out of date, and 2 after a mistake in the command line.
// Directives are described in docs/directives.md.
//
// Kgen sim replays an access log through each eviction policy, and says which
// to use. It is described in docs/sim.md.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

const (
	exitOK = iota
	exitFailure
	exitUsage
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	if len(args) > 0 {
		switch args[0] {
		case "sim":
			return simulate(args[1:], stdout, stderr)
		case "help":
			if slices.Contains(args, "sim") {
				return simulate([]string{"-h"}, stdout, stderr)
			}
			args = []string{"-h"}
		case "version":
			args = []string{"-version"}
		}
	}
	return generate(args, stdout, stderr)
}

// parseFlags is flags.Parse, but does not let a flag that lacks its value take
// the next flag for one.
func parseFlags(flags *flag.FlagSet, args []string) error {
	err := flags.Parse(args)
	flags.Visit(func(f *flag.Flag) {
		if value := f.Value.String(); strings.HasPrefix(value, "-") {
			kind, _ := flag.UnquoteUsage(f)
			err = fmt.Errorf("-%s needs a %s, and is followed by %s", f.Name, kind, value)
		}
	})
	return err
}

// usageError reports a mistake in a command line, and returns the exit status.
func usageError(w io.Writer, flags *flag.FlagSet, err error) int {
	fmt.Fprintf(w, "%s: %v\nRun %[1]s -h for usage.\n", flags.Name(), err)
	return exitUsage
}

func printHelp(w io.Writer, usage string, flags *flag.FlagSet) {
	fmt.Fprint(w, usage)
	flags.SetOutput(w)
	flags.PrintDefaults()
}
