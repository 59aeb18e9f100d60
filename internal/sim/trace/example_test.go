package trace_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/kgen/kgen/internal/sim/trace"
)

func Example() {
	const text = "time;User\n1;ann\n2;bob\n3;cy\n4;ann\n5;bob\n"
	t, reading, err := trace.Read(strings.NewReader(text), trace.Options{Key: "user"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reading.Key, t.Keys)
	fmt.Println("best hits with two entries:", trace.NewOracle(t).Hits(2))
	// Output:
	// column 2, "User" [0 1 2 0 1]
	// best hits with two entries: 2
}
