// Scale measures how caches fare with more goroutines and more entries, and
// prints Markdown.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/bench/internal/speed"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("scale: ")
	list := flag.String("caches", "kgen,phuslu", caches.Usage)
	rows := flag.String("rows", "^uint64 (read|75/25|overwrite|cache-aside)$", "vary the goroutines on the rows that match this `regexp`")
	goroutines, sizes := numbers{1, 2, 8, 64}, numbers{1_000_000, 10_000_000}
	flag.Var(&goroutines, "goroutines", "comma-separated `numbers` of workers; empty for none")
	flag.Var(&sizes, "entries", "comma-separated `numbers` of entries; empty for none")
	// A turn spans several of the scheduler's time slices, so that workers are preempted.
	s := speed.Settings{Capacity: speed.Capacity, Rounds: 7, Duration: 100 * time.Millisecond}
	s.AddTurnFlags(flag.CommandLine)
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; see -h", flag.Arg(0))
	}
	if err := run(os.Stdout, *list, *rows, goroutines, sizes, s); err != nil {
		log.Fatal(err)
	}
}

func run(w io.Writer, list, pattern string, goroutines, sizes []int, s speed.Settings) error {
	kinds, err := caches.Select(list)
	if err != nil {
		return err
	}
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-rows: %w", err)
	}
	if len(goroutines) > 0 {
		if err := printGoroutines(w, wanted, kinds, goroutines, s); err != nil {
			return err
		}
	}
	if len(sizes) == 0 {
		return nil
	}
	for _, kind := range kinds {
		measure := func(entries int) ([]speed.Figures, error) { return speed.AtSize(kind, entries) }
		if err := printSizes(w, kind.Name, "From empty to full and beyond, on one goroutine; "+report.Machine()+".", sizes, measure); err != nil {
			return err
		}
	}
	return printSizes(w, caches.Default().Name, "Emptied when full.", sizes, speed.Emptying)
}

func printGoroutines(w io.Writer, wanted *regexp.Regexp, kinds []caches.Kind, goroutines []int, s speed.Settings) error {
	table := report.Table{{"Mops/s"}}
	for _, n := range goroutines {
		table[0] = append(table[0], strconv.Itoa(n))
	}
	for _, row := range speed.Rows() {
		if !wanted.MatchString(row.Name) {
			continue
		}
		rates := make([][]float64, len(kinds))
		for _, s.Goroutines = range goroutines {
			result, err := speed.Throughput(row, kinds, s)
			if err != nil {
				return err
			}
			for i, mops := range result.Mops() {
				rates[i] = append(rates[i], mops)
			}
		}
		for i, kind := range kinds {
			table.Add(row.Name+", "+kind.Name, report.Cells("%.1f", rates[i]...)...)
		}
	}
	if len(table) == 1 {
		return fmt.Errorf("-rows %q matches no row; they have names like %q", wanted, speed.Rows()[0].Name)
	}
	table.Print(w, fmt.Sprintf("Throughput by number of goroutines: median of %d rounds of %v, capacity %d; %s.",
		s.Rounds, s.Duration, s.Capacity, report.Machine()))
	return nil
}

// printSizes gives each pair of types a column for each size.
func printSizes(w io.Writer, corner, caption string, sizes []int, measure func(entries int) ([]speed.Figures, error)) error {
	results := make([][]speed.Figures, len(sizes))
	for i, entries := range sizes {
		var err error
		results[i], err = measure(entries)
		if err != nil {
			return err
		}
	}
	table := report.Table{{corner}}
	for _, figure := range results[0][0].Figures {
		table.Add(figure.Name)
	}
	for pair := range results[0] {
		for i, entries := range sizes {
			var values []float64
			for _, figure := range results[i][pair].Figures {
				values = append(values, figure.Value)
			}
			table.AddColumn(fmt.Sprintf("%s, %gM", results[i][pair].Types, float64(entries)/1e6), report.Cells("%.1f", values...))
		}
	}
	table.Print(w, caption)
	return nil
}

// numbers is a flag with a list of positive numbers.
type numbers []int

func (n *numbers) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]int(*n)), "[]"), " ", ",")
}

func (n *numbers) Set(list string) error {
	*n = nil
	for field := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		number, err := strconv.Atoi(field)
		if err != nil || number < 1 {
			return fmt.Errorf("%q is not a positive number", field)
		}
		*n = append(*n, number)
	}
	return nil
}
