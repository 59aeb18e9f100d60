// Release is built against the source of the first release. It makes the call
// that each line of its input names, and answers with a line.
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/kgen/kgen/rediscache"
)

func main() {
	ctx := context.Background()
	store, err := rediscache.New[string, string](ctx, rediscache.Config{URL: os.Args[1], Prefix: os.Args[2], Timeout: time.Minute, LeaseTTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	for in := bufio.NewScanner(os.Stdin); in.Scan(); {
		answer := ""
		switch call, key, _ := strings.Cut(in.Text(), " "); call {
		case "GetOrLoad": // the loader says so, and reads its value
			answer, err = store.GetOrLoad(ctx, key, func(context.Context, string) (string, time.Duration, error) {
				fmt.Println("loading")
				in.Scan()
				return in.Text(), time.Hour, nil
			})
		case "Delete":
			err = store.Delete(ctx, key)
		case "Clear":
			err = store.Clear(ctx)
		case "Entries":
			for e, err := range store.Entries(ctx) {
				if err != nil {
					log.Fatal(err)
				}
				answer += e.Key
			}
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(answer)
	}
}
