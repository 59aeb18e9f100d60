// Bytebound keeps files in a prebuilt cache that is bounded by the heap that it
// takes, rather than in entries.
package main

import (
	"errors"
	"fmt"
	"log"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringbytes"
)

func main() {
	// The cache measures each entry, and counts its own tables too. CostAware lets
	// it decline a write that is not worth its room.
	files, err := stringbytes.New(kgen.Config{MaxBytes: 1 << 20, CostAware: true, StatsEnabled: true})
	if err != nil {
		log.Fatal(err)
	}
	defer files.Close()

	for i := range 100 {
		name := fmt.Sprintf("img-%02d.png", i)
		if err := files.Set(name, make([]byte, 64<<10), kgen.NoExpiration); err != nil {
			log.Fatal(err)
		}
	}
	report("100 images of 64 KiB", files.Stats())

	// An entry that could never fit is refused, and evicts nothing.
	err = files.Set("film.mp4", make([]byte, 2<<20), kgen.NoExpiration)
	fmt.Println("the film is too large:", errors.Is(err, kgen.ErrTooLarge))

	// One that would evict several others gets in only when it comes again.
	for range 2 {
		if err := files.Set("poster.png", make([]byte, 200<<10), kgen.NoExpiration); err != nil {
			log.Fatal(err)
		}
		fmt.Println("the poster is held:", files.Exists("poster.png"))
	}
	files.Delete("poster.png")

	// The bound can change while the cache is in use.
	if err := files.SetMaxBytes(256 << 10); err != nil {
		log.Fatal(err)
	}
	report("a quarter of the room", files.Stats())
}

func report(title string, s kgen.Stats) {
	fmt.Printf("%s: %d held in %d%% of %d KiB, %d evicted\n", title, s.Size, 100*s.Bytes/s.MaxBytes, s.MaxBytes>>10, s.Evictions)
}
