// Package soak keeps caches under a mixed load for a long time, and checks them
// whenever it pauses.
package soak

import (
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/bench/internal/speed"
)

const (
	capacity = 4096
	// callsPerTurn is what each worker does before a cache is checked.
	callsPerTurn = 10_000
	// leastLaps gives the caches time to fill, and the heap enough samples.
	leastLaps = 16
	// patience is the longest of the waits for background work to come to rest.
	patience = 10 * time.Second
)

// A setting is a way to set up a cache.
type setting struct {
	name   string
	config kgen.Config
	// cleared is false for most, since Clear would also clear away a leak.
	cleared bool
}

var settings = []setting{
	{name: "size", config: kgen.Config{MaxSize: capacity}},
	{name: "cleared", config: kgen.Config{MaxSize: capacity, ShardCount: 1, DefaultTTL: time.Minute}, cleared: true},
	{name: "cost", config: kgen.Config{MaxSize: capacity, MaxCost: 6 * capacity, ShardCount: 4}},
	{name: "sliding", config: kgen.Config{
		MaxSize: capacity, DefaultTTL: time.Minute, ExpireAfterAccess: true, RefreshAfter: time.Second, TrackAccess: true,
	}},
	// Without TrackAccess, generated code keeps the columns itself.
	{name: "service", config: kgen.Config{
		MaxSize: capacity, MaxCost: 6 * capacity, DefaultTTL: time.Minute, ExpireAfterAccess: true, RefreshAfter: time.Second,
		MaxLifetime: time.Hour, Jitter: 0.1, InlineLoads: true,
	}},
	{name: "background", config: kgen.Config{
		MaxSize: capacity, EvictionInterval: 5 * time.Millisecond, CleanupInterval: 20 * time.Millisecond, ClockResolution: 10 * time.Millisecond,
	}},
}

// A runner is a subject of any types.
type runner interface {
	turn(seed uint64, calls int) error
	close() error
	fmt.Stringer
}

// newRunners gives every setting to the policies that have both pairs of types,
// and one to each of the others; the seed says which.
func newRunners(seed uint64) (runners []runner, err error) {
	add := func(r runner, failure error) {
		runners = append(runners, r)
		if err == nil {
			err = failure
		}
	}
	for i, p := range caches.Policies() {
		if p.Strings == nil {
			add(newSubject(p.Name, p.Numbers, numbers, settings[(seed+uint64(i))%uint64(len(settings))]))
			continue
		}
		for _, s := range settings {
			add(newSubject(p.Name, p.Numbers, numbers, s))
			add(newSubject(p.Name, p.Strings, texts, s))
		}
	}
	return runners, err
}

// Run gives the caches turns, lap after lap, for d at least. It tells w of its
// progress, and returns the first fault.
func Run(w io.Writer, d time.Duration, seed uint64) error {
	runners, err := newRunners(seed)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "%d caches, %d goroutines on each in turn, seed %d\n", len(runners), workers, seed)

	var heaps []float64
	start, told := time.Now(), time.Duration(0)
	for done := false; !done; {
		for _, r := range runners {
			seed++
			if err := r.turn(seed, callsPerTurn); err != nil {
				return fmt.Errorf("lap %d, %v: %w", len(heaps)+1, r, err)
			}
		}
		heaps = append(heaps, speed.LiveHeap())
		elapsed := time.Since(start)
		done = elapsed >= d && len(heaps) >= leastLaps
		if done || elapsed-told >= max(d/10, time.Second) {
			fmt.Fprintf(w, "%6v: lap %d, %.1fM calls, live heap %.2f MB, %d goroutines\n", elapsed.Round(time.Second), len(heaps),
				float64(len(heaps)*len(runners)*workers*callsPerTurn)/1e6, heaps[len(heaps)-1]/1e6, runtime.NumGoroutine())
			told = elapsed
		}
	}
	for _, r := range runners {
		if err := r.close(); err != nil {
			return fmt.Errorf("%v, closed: %w", r, err)
		}
	}
	return checkHeap(w, heaps)
}

// checkHeap compares the samples of the last quarter with those of the second.
// The first is left for the caches to fill.
func checkHeap(w io.Writer, heaps []float64) error {
	const mostGrowth = 0.05
	quarter := len(heaps) / 4
	early, late := report.Median(heaps[quarter:2*quarter]), report.Median(heaps[len(heaps)-quarter:])
	change := fmt.Sprintf("%.2f MB in the second quarter to %.2f MB in the last", early/1e6, late/1e6)
	if late > early*(1+mostGrowth) {
		return fmt.Errorf("the live heap grew by over %v%%, from %s", 100*mostGrowth, change)
	}
	fmt.Fprintf(w, "the live heap went from %s\n", change)
	return nil
}
