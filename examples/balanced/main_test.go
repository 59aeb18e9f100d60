package main

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/redistest"
)

// call returns an answer's X-Cache and body.
func call(t *testing.T, method, target string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, "http://"+target, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Cookie", "_ga=1")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= http.StatusBadRequest {
		t.Fatalf("%s %s: %s %s, %v", method, target, response.Status, body, err)
	}
	return response.Header.Get("X-Cache") + " " + string(body)
}

func TestChangesReachEveryInstance(t *testing.T) {
	redis := redistest.Start(t)
	started, ended := make(chan [2]string, 1), make(chan error, 1)
	go func() {
		ended <- run(t.Context(), redis.URL(), "127.0.0.1:0", "127.0.0.1:0", func(addr, adminAddr string) { started <- [2]string{addr, adminAddr} })
	}()
	var addrs [2]string
	select {
	case addrs = <-started:
	case err := <-ended:
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	tea := addrs[0] + "/products/tea"
	// await asks the instances in turn until each has given that answer.
	await := func(want string) {
		t.Helper()
		var given [instances]bool
		redistest.Await(t, "every instance answers "+want, func() bool {
			all := true
			for i := range given {
				given[i] = strings.TrimSpace(call(t, http.MethodGet, tea+"?utm_source=mail")) == want || given[i]
				all = all && given[i]
			}
			return all
		})
	}

	await("HIT tea costs 3")
	call(t, http.MethodPut, tea+"?price=5")
	await("HIT tea costs 5")
	call(t, http.MethodPost, addrs[1]+"/purge?tag=products")
	await("MISS tea costs 5")
}
