// Demo runs a skewed workload through a cache generated for a struct type, on
// every core for a second, and prints the cache's statistics.
package main

import (
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen"
)

//go:generate go tool kgen

//kgen:cache Users key=UserID value=User

// UserID is the key of the cache.
type UserID uint64

// User is its value. It lies in the cache itself, not behind a pointer.
type User struct {
	ID     UserID
	Plan   string
	Credit int64
}

const (
	population = 1_000_000
	capacity   = 20_000
	skew       = 1.1 // the exponent of the Zipf distribution
)

func main() {
	// Drawing a request takes longer than serving it, so that is done first.
	trace := drawRequests(1 << 20)
	if err := run(os.Stdout, trace, runtime.GOMAXPROCS(0), time.Second); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, trace []UserID, workers int, length time.Duration) error {
	users, err := NewUsers(kgen.Config{MaxSize: capacity, StatsEnabled: true})
	if err != nil {
		return err
	}
	defer users.Close()

	var group errgroup.Group
	start := time.Now()
	for w := range workers {
		group.Go(func() error { return serve(users, trace, len(trace)/workers*w, start.Add(length)) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	report(out, users.Stats(), workers, time.Since(start))
	return nil
}

// drawRequests returns the same requests on every run.
func drawRequests(n int) []UserID {
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), skew, 1, population-1)
	trace := make([]UserID, n)
	for i := range trace {
		trace[i] = UserID(zipf.Uint64())
	}
	return trace
}

// serve goes round the trace from position i, and stores each user that it misses.
func serve(users *Users, trace []UserID, i int, until time.Time) error {
	for {
		for range 50_000 { // between looks at the clock
			i++
			if i == len(trace) {
				i = 0
			}
			id := trace[i]
			if _, ok := users.Get(id); ok {
				continue
			}
			if err := users.Set(id, User{ID: id, Plan: "free", Credit: 100}, kgen.NoExpiration); err != nil {
				return err
			}
		}
		if time.Now().After(until) {
			return nil
		}
	}
}

func report(out io.Writer, s kgen.Stats, workers int, took time.Duration) {
	requests := s.Hits + s.Misses
	fmt.Fprintf(out, "Users: room for %d of %d users, Zipf %v, %d goroutines\n\n", s.Capacity, population, skew, workers)
	fmt.Fprintf(out, "  requests   %10d  in %.2f s, %.1f million a second\n",
		requests, took.Seconds(), float64(requests)/took.Seconds()/1e6)
	fmt.Fprintf(out, "  hits       %10d  %.1f%%\n", s.Hits, 100*s.HitRatio)
	fmt.Fprintf(out, "  misses     %10d\n", s.Misses)
	fmt.Fprintf(out, "  evictions  %10d\n", s.Evictions)
	fmt.Fprintf(out, "  entries    %10d  in %d shards\n", s.Size, s.Shards)
}
