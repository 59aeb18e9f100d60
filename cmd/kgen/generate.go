package main

import (
	"errors"
	"flag"
	"fmt"
	"go/token"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator"
	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/output"
	"github.com/kgen/kgen/internal/generator/source"
	"github.com/kgen/kgen/templates"
)

const usage = `usage: kgen [flags] [packages]
       kgen sim [flags] FILE...
       kgen help | version

Kgen generates a cache for each directive in the packages, by default the one
in the current directory, whatever the build constraints of its file:

	//go:generate go tool kgen

	//kgen:cache Name key=Type value=Type [policy=lru] [hash=xxhash]

Kgen sim says which policy suits an access log; see kgen sim -h.

Flags:
`

// generate is the command without a subcommand. It returns the exit status.
func generate(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("kgen", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	check := flags.Bool("check", false, "write nothing, and fail if a generated file is stale, missing or orphaned")
	tags := flags.String("tags", "", "a comma-separated `list` of build tags, for imports that need them")
	version := flags.Bool("version", false, "print the version")

	err := parseFlags(flags, args)
	patterns := flags.Args()
	if i := slices.IndexFunc(patterns, func(arg string) bool { return strings.HasPrefix(arg, "-") }); err == nil && i >= 0 {
		err = fmt.Errorf("flag %s follows a package", patterns[i])
	}
	switch {
	case errors.Is(err, flag.ErrHelp):
		printHelp(stdout, usage, flags)
		return exitOK
	case err != nil:
		return usageError(stderr, flags, err)
	case *version:
		fmt.Fprintln(stdout, "kgen", buildVersion())
		return exitOK
	case len(patterns) == 0:
		patterns = []string{"."}
	}

	switch err := update(patterns, *tags, *check, stderr); {
	case errors.Is(err, source.ErrStrayWord):
		return usageError(stderr, flags, fmt.Errorf("%w or a command; kgen alone generates, kgen -check checks, and kgen sim replays a log", err))
	case err != nil:
		if _, positioned := errors.AsType[diag.List](err); !positioned {
			fmt.Fprint(stderr, "kgen: ")
		}
		fmt.Fprintln(stderr, strings.TrimSpace(err.Error()))
		return exitFailure
	}
	return exitOK
}

// update brings the generated files up to date, or only checks that they are.
func update(patterns []string, tags string, check bool, stderr io.Writer) error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	result, err := generator.Run(generator.Config{Dir: dir, Patterns: patterns, Tags: tags, Templates: templates.Sources})
	if err != nil {
		return err
	}
	for _, note := range result.Skipped {
		fmt.Fprintln(stderr, note)
	}
	if !check {
		return output.Apply(result.Changes)
	}
	var outdated diag.List
	for _, c := range result.Changes {
		outdated.Addf(token.Position{Filename: source.Relative(dir, c.Path)}, "%s; run kgen without -check", c.State)
	}
	return outdated.Err()
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
