// Speed measures the throughput, allocations and memory of kgen's caches beside
// their peers, and prints Markdown.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"runtime/pprof"
	"slices"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/chart"
	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/bench/internal/speed"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("speed: ")
	s := speed.DefaultSettings()
	s.Rounds = 35 // so that a row is likely to meet both distances of the cores
	rows := flag.String("rows", "^(service|bare|loading|allocations|memory)",
		"measure the rows that match this `regexp`: \"service NAME\", \"bare NAME\", \"exact NAME\", \"loading\", \"allocations\" and \"memory\"")
	list := flag.String("caches", "kgen,kgen+stats,kgen/lru,generic,peers,xsync", caches.Usage)
	profile := flag.String("cpuprofile", "", "write a CPU profile to `file`; pprof -tagfocus cache=kgen leaves out the set-up")
	charts := flag.String("charts", "", chart.Usage)
	s.AddFlags(flag.CommandLine)
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; see -h", flag.Arg(0))
	}
	if err := profiled(*profile, func() error { return run(os.Stdout, *rows, *list, *charts, s) }); err != nil {
		log.Fatal(err)
	}
}

// profiled calls f, under the CPU profiler if path is not empty.
func profiled(path string, f func() error) error {
	if path != "" {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	return f()
}

func run(w io.Writer, pattern, list, charts string, s speed.Settings) error {
	kinds, err := caches.Select(list)
	if err != nil {
		return err
	}
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-rows: %w", err)
	}
	rows := slices.DeleteFunc(append(speed.ServiceRows(), speed.Rows()...), func(r speed.Row) bool { return !wanted.MatchString(r.Label()) })
	loading, allocations, memory := wanted.MatchString("loading"), wanted.MatchString("allocations"), wanted.MatchString("memory")
	if len(rows) == 0 && !loading && !allocations && !memory {
		return fmt.Errorf("-rows %q matches no row; they have names like %q", pattern, speed.ServiceRows()[0].Label())
	}
	for _, group := range []speed.Group{speed.Service, speed.Bare, speed.Exact} {
		members := slices.DeleteFunc(slices.Clone(rows), func(r speed.Row) bool { return r.Group != group })
		if len(members) == 0 {
			continue
		}
		t, err := measureThroughput(members, kinds, s)
		if err != nil {
			return err
		}
		t.print(w)
		if err := t.draw(charts); err != nil {
			return err
		}
	}
	if loading {
		if err := printLoading(w, s); err != nil {
			return err
		}
	}
	if allocations {
		printAllocations(w, kinds)
		if err := printMisses(w); err != nil {
			return err
		}
	}
	if memory {
		printMemory(w, kinds)
	}
	return nil
}

func printLoading(w io.Writer, s speed.Settings) error {
	results, err := speed.Loading(s)
	if err != nil {
		return err
	}
	table := report.Table{{"Hit", "Get, ns", "GetOrLoad, ns", "GetOrLoad ÷ Get", "Get, allocations", "GetOrLoad, allocations"}}
	for _, r := range results {
		table.Add(r.Types, slices.Concat(
			report.Cells("%.1f", r.Get.Nanoseconds, r.GetOrLoad.Nanoseconds),
			report.Cells("%.2f×", r.GetOrLoad.Nanoseconds/r.Get.Nanoseconds),
			report.Cells("%.2f", r.Get.Allocations, r.GetOrLoad.Allocations))...)
	}
	table.Print(w, "A hit of kgen's GetOrLoad beside one of Get, taking turns on one cache.")
	return nil
}

func printAllocations(w io.Writer, kinds []caches.Kind) {
	table := report.Table{{"Allocations"}}
	for _, name := range speed.AllocationRows {
		table.Add(name)
	}
	for _, kind := range kinds {
		table.AddColumn(kind.Name, report.Cells("%.2f", speed.Allocations(kind)...))
	}
	table.Print(w, "Allocations an operation, in a full cache.")
}

func printMisses(w io.Writer) error {
	table := report.Table{{"Allocations", "uint64", "string"}}
	for _, mode := range []struct {
		name   string
		inline bool
	}{{"by default", false}, {"with InlineLoads", true}} {
		numbers, strings, err := speed.MissAllocations(mode.inline)
		if err != nil {
			return err
		}
		table.Add(mode.name, report.Cells("%.2f", numbers, strings)...)
	}
	table.Print(w, "Allocations of a miss of kgen's GetOrLoad, in a full cache with a TTL and statistics.")
	return nil
}

func printMemory(w io.Writer, kinds []caches.Kind) {
	var table report.Table
	table.Add("Memory", caches.Names(kinds)...)
	table.Add("bytes an entry", report.Cells("%.1f", speed.BytesPerEntry(kinds, speed.MemoryEntries)...)...)
	table.Print(w, fmt.Sprintf("Live heap of %d uint64→uint64 entries with a TTL, filled twice over.", speed.MemoryEntries))
}
