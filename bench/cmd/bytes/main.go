// Bytes measures how closely Config.MaxBytes bounds the heap, and the size of an
// empty cache, and prints Markdown.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"runtime"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/generated"
	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/bench/internal/speed"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("bytes: ")
	mebibytes := flag.Int64("mib", 64, "MaxBytes, in MiB")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; see -h", flag.Arg(0))
	}
	if *mebibytes < 2 {
		log.Fatalf("-mib is %d; the largest entries need at least 2", *mebibytes)
	}
	if err := printFull(os.Stdout, *mebibytes<<20); err != nil {
		log.Fatal(err)
	}
	if err := printEmpty(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// service adds to a bound what services turn on.
func service(config kgen.Config) kgen.Config {
	config.DefaultTTL, config.StatsEnabled = time.Hour, true
	return config
}

func printFull(w io.Writer, bound int64) error {
	config := service(kgen.Config{MaxBytes: bound})
	table := report.Table{{"Types", "key and value, bytes", "written", "held", "live heap ÷ MaxBytes"}}
	add := func(types string, size int64, f filling) {
		table.Add(types, fmt.Sprint(size), fmt.Sprint(f.written), fmt.Sprint(f.held), fmt.Sprintf("%.2f", f.heap/float64(bound)))
	}
	f, err := fill(generated.NewAdaptive, config, 16, func(n uint64) (uint64, uint64) { return n, n })
	if err != nil {
		return err
	}
	add("uint64→uint64", 16, f)
	const keyBytes = 8
	for _, size := range []int64{16, 64, 256, 1 << 10, 4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20} {
		f, err := fill(generated.NewStrings, config, size, func(n uint64) (string, []byte) {
			return fmt.Sprintf("%0*x", keyBytes, n), make([]byte, size-keyBytes)
		})
		if err != nil {
			return err
		}
		add("string→[]byte", size, f)
	}
	table.Print(w, fmt.Sprintf("Full caches with a MaxBytes of %d MiB, a TTL and statistics; %s.", bound>>20, report.Machine()))
	return nil
}

// A filling tells how many entries a cache was given, and what it then had.
type filling struct {
	written, held int64
	heap          float64
}

// fill writes new entries of size bytes until the cache has evicted as many as it
// holds, or they alone come to twice the bound.
func fill[K, V any, C kgen.Cache[K, V]](construct func(kgen.Config, ...kgen.Option[K, V]) (C, error), config kgen.Config, size int64, entry func(uint64) (K, V)) (filling, error) {
	before := speed.LiveHeap()
	cache, err := construct(config)
	if err != nil {
		return filling{}, err
	}
	defer cache.Close()
	var written int64
	for written*size < 2*config.MaxBytes && written <= 2*cache.Size() {
		key, value := entry(uint64(written))
		if err := cache.Set(key, value, kgen.DefaultExpiration); err != nil {
			return filling{}, err
		}
		written++
	}
	return filling{written, cache.Size(), speed.LiveHeap() - before}, nil
}

func printEmpty(w io.Writer) error {
	const processors = 64
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
	table := report.Table{{"Config", "KiB"}}
	for _, c := range []struct {
		name   string
		config kgen.Config
	}{
		{"zero", kgen.Config{}},
		{"MaxSize of a million, TTL, statistics", service(kgen.Config{MaxSize: 1e6})},
		{"MaxCost of 256 MiB, TTL, statistics", service(kgen.Config{MaxCost: 256 << 20})},
		{"MaxBytes of 256 MiB, TTL, statistics", service(kgen.Config{MaxBytes: 256 << 20})},
	} {
		bytes, err := emptyBytes(c.config)
		if err != nil {
			return err
		}
		table.Add(c.name, fmt.Sprintf("%.1f", bytes/1024))
	}
	table.Print(w, fmt.Sprintf("Live heap of an empty string→[]byte cache at GOMAXPROCS %d.", processors))
	return nil
}

// emptyBytes takes the mean of many caches, beside which the runtime's own growth is small.
func emptyBytes(config kgen.Config) (float64, error) {
	const count = 200
	before := speed.LiveHeap()
	for range count {
		cache, err := generated.NewStrings(config)
		if err != nil {
			return 0, err
		}
		defer cache.Close() // which keeps it alive until it is measured
	}
	return (speed.LiveHeap() - before) / count, nil
}
