package sim_test

import (
	"log"
	"os"
	"strings"

	"github.com/kgen/kgen/internal/sim"
	"github.com/kgen/kgen/internal/sim/trace"
)

func Example() {
	t, reading, err := trace.Read(strings.NewReader(strings.Repeat("a\nb\na\nc\n", 250)), trace.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := sim.Run(t, sim.Options{Sizes: []int64{2, 1000}, Policies: []string{"fifo", "lru"}})
	if err != nil {
		log.Fatal(err)
	}
	if err := (sim.Report{Source: "keys.txt", Reading: reading, Result: result}).WriteText(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// keys.txt: 1,000 accesses to 3 keys, with a working set of 3
	// Read as lines. The key is each line; the first is "a", on line 1.
	//
	// Hit ratio at size        2    1,000     mean
	// Belady's optimum    74.80%   99.70%   87.25%
	// lru                 49.90%   99.70%   74.80%
	// fifo                25.00%   99.70%   62.35%
	//
	// Use lru.
	// At 1,000 entries it hits 99.70%. That is the smallest of these sizes to come near its best.
	// Put your own name and types in:
	//
	//	//kgen:cache Cache key=string value=[]byte policy=lru
	//
	//	cache, err := New(kgen.Config{MaxSize: 1000})
}
