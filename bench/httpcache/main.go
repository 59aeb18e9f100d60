// Httpcache compares, under wrk on loopback, hits of httpcache with a bare handler
// that writes the same fields and bytes. Its tests run httpcache under real routers.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"slices"
	"strconv"

	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/httpcache"
)

const path = "/api/users/1"

func main() {
	rounds := flag.Int("rounds", 15, "the number of rounds, in which each server has a second")
	size := flag.Int("size", 1024, "the size of the body")
	flag.Parse()
	if err := compare(*rounds, *size); err != nil {
		log.Fatal(err)
	}
}

func compare(rounds, size int) error {
	if rounds < 1 || size < 1 {
		return errors.New("-rounds and -size must be positive")
	}
	cache, err := httpcache.New(httpcache.DefaultConfig())
	if err != nil {
		return err
	}
	defer cache.Close()

	body := bytes.Repeat([]byte("x"), size)
	handler := cache.Middleware(fixed(http.Header{"Content-Type": {"application/json"}, "Cache-Control": {"max-age=3600"}}, body))
	var hit *httptest.ResponseRecorder
	for range 2 {
		hit = httptest.NewRecorder()
		handler.ServeHTTP(hit, httptest.NewRequest(http.MethodGet, path, nil))
	}
	if hit.Header().Get("X-Cache") != "HIT" {
		return fmt.Errorf("a body of %d bytes is not cached", size)
	}
	servers := [2]*httptest.Server{httptest.NewServer(fixed(hit.Header(), body)), httptest.NewServer(handler)}
	defer servers[0].Close()
	defer servers[1].Close()

	var bare, cached, ratios []float64
	for round := range rounds {
		var rates [2]float64
		for turn := range servers {
			i := (round + turn) % len(servers)
			rates[i], err = wrk(servers[i].URL + path)
			if err != nil {
				return err
			}
		}
		bare, cached, ratios = append(bare, rates[0]), append(cached, rates[1]), append(ratios, 100*rates[1]/rates[0])
	}
	fmt.Printf("%s\n\n| Bare handler | httpcache | Ratio | Its range |\n|---|---|---|---|\n", report.Machine())
	fmt.Printf("| %.0f/s | %.0f/s | %.1f%% | %.0f%% to %.0f%% |\n", median(bare), median(cached), median(ratios), slices.Min(ratios), slices.Max(ratios))
	return nil
}

// fixed is the least that a handler can do to write a response: it copies no value.
func fixed(header http.Header, body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		maps.Copy(w.Header(), header)
		_, _ = w.Write(body)
	}
}

var (
	wrkRate   = regexp.MustCompile(`Requests/sec:\s*([0-9.]+)`)
	wrkErrors = regexp.MustCompile(`Non-2xx|Socket errors`)
)

// wrk returns the requests that url answers in a second.
func wrk(url string) (float64, error) {
	out, err := exec.Command("wrk", "-t1", "-c32", "-d1s", url).CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("running wrk: %w\n%s", err, out)
	}
	rate := wrkRate.FindSubmatch(out)
	if rate == nil || wrkErrors.Match(out) {
		return 0, fmt.Errorf("wrk met errors:\n%s", out)
	}
	return strconv.ParseFloat(string(rate[1]), 64)
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
