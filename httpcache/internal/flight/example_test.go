package flight_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/kgen/kgen/httpcache/internal/flight"
)

func Example() {
	group, err := flight.NewGroup[string](time.Hour)
	if err != nil {
		log.Fatal(err)
	}
	deadline := time.Now().Add(time.Hour)
	joined := make(chan struct{})
	first, _ := group.Join(context.Background(), "/a", deadline, func() bool { close(joined); return true })
	go func() {
		<-joined
		first.Finish(flight.Shared)
	}()
	second, outcome := group.Join(context.Background(), "/a", deadline, nil)
	fmt.Println(second == nil, outcome == flight.Shared)
	// Output: true true
}
