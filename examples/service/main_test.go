package main

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/kgen/kgen/internal/test/redistest"
)

const token = "sesame"

// An instance is a running service.
type instance struct {
	*testing.T
	service, admin string
}

func start(t *testing.T, opts options) instance {
	t.Helper()
	opts.addr, opts.adminAddr, opts.adminToken = "127.0.0.1:0", "127.0.0.1:0", token
	started, ended := make(chan instance, 1), make(chan error, 1)
	go func() {
		ended <- run(t.Context(), opts, func(addr, adminAddr string) { started <- instance{t, addr, adminAddr} })
	}()
	var s instance
	select {
	case s = <-started:
	case err := <-ended:
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return s
}

// want returns an answer's body, once it has checked its status and that it holds text.
func (s instance) want(method, target string, status int, text string) string {
	s.Helper()
	request, err := http.NewRequest(method, "http://"+target, nil)
	if err != nil {
		s.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status || !strings.Contains(string(body), text) {
		s.Fatalf("%s %s: %s %s, %v; want %d with %q", method, target, response.Status, body, err, status, text)
	}
	return string(body)
}

func (s instance) product() string {
	s.Helper()
	return s.want("GET", s.service+"/products/7", 200, "Product 7")
}

// exercise checks what holds for every back end.
func (s instance) exercise() {
	first := s.product()
	s.want("GET", s.service+"/products/7", 200, first)
	s.want("GET", s.service+"/products/tea", 400, "number")
	s.want("GET", s.admin+"/health", 200, "ok")
	s.want("GET", s.admin+"/metrics", 200, `kgen_cache_hits_total{cache="products"} 1`)
	metrics := s.want("GET", s.admin+"/metrics", 200, `kgen_cache_call_duration_seconds_count{cache="products",op="Load",outcome="ok"} 1`)
	if problems, err := promlint.New(strings.NewReader(metrics)).Lint(); err != nil || len(problems) > 0 {
		s.Errorf("the linter of Prometheus finds %v, %v", problems, err)
	}

	s.want("DELETE", s.service+"/cached/products/7", 200, "")
	s.product()
	s.want("GET", s.admin+"/stats", 200, `"Loads": 2`)
	s.want("POST", s.admin+"/clear", 200, "cleared")
	s.product()
	s.want("GET", s.admin+"/stats", 200, `"Loads": 3`)
}

func TestLocal(t *testing.T) {
	s := start(t, options{})
	s.exercise()
	s.want("GET", s.admin+"/config", 200, `"MaxSize": 10000`)
	s.want("POST", s.admin+"/evict", 202, "started")
}

func TestRedis(t *testing.T) {
	const password = "correct-horse"
	opts := options{redisURL: redistest.Start(t, "--requirepass", password).URL(), redisPassword: password}
	s := start(t, opts)
	s.exercise()
	if config := s.want("GET", s.admin+"/config", 200, "products:"); strings.Contains(config, password) {
		t.Errorf("the password is in %s", config)
	}
	if mine, theirs := s.product(), start(t, opts).product(); mine != theirs {
		t.Errorf("two instances do not share the cache: %s and %s", mine, theirs)
	}
}
