package backoff_test

import (
	"fmt"
	"time"

	"github.com/kgen/kgen/httpcache/internal/backoff"
)

func Example() {
	retries := backoff.Schedule{First: time.Second, Longest: time.Minute}
	third, last := retries.After(3), retries.After(1000)
	fmt.Println(2*time.Second < third && third <= 4*time.Second, 30*time.Second < last && last <= time.Minute)
	// Output: true true
}
