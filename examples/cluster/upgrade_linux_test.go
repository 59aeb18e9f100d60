package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster"
	"github.com/kgen/kgen/internal/test/tier"
)

// firstRelease is the commit whose nodes every later one must serve with.
const firstRelease = "4e97a70"

// buildRelease returns this service as it was released.
func (s *site) buildRelease() string {
	if err := exec.Command("git", "cat-file", "-e", firstRelease+"^{commit}").Run(); err != nil {
		s.Skipf("the repository's history lacks %s: %v", firstRelease, err)
	}
	dir := s.TempDir()
	archive, program := filepath.Join(dir, "source.tar"), filepath.Join(dir, "service")
	for _, args := range [][]string{
		{"git", "-C", "../..", "archive", "-o", archive, firstRelease},
		{"tar", "-C", dir, "-xf", archive},
		{"go", "build", "-C", dir, "-buildvcs=false", "-trimpath", "-modfile=", "-o", program, "./examples/cluster"},
	} {
		if out, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
			s.Fatalf("%q: %v\n%s", args, err, out)
		}
	}
	return program
}

// count has a key's value count up until ctx ends, and fails the test if a read finds
// less than was acknowledged. It returns the number of reads that it has checked.
func (s *site) count(ctx context.Context, key string, pick func(int) *container) (checked int) {
	for next, acknowledged := 1, 0; ctx.Err() == nil; next++ {
		if _, err := pick(next).call(http.MethodPut, "/cache/"+key, strconv.Itoa(next)); err == nil {
			acknowledged = next
		}
		if body, err := pick(next+1).call(http.MethodGet, "/cache/"+key, ""); err == nil {
			checked++
			if got, _ := strconv.Atoi(body); got < acknowledged {
				s.Errorf("%s reads as %q, after %d was acknowledged", key, body, acknowledged)
			}
		}
		time.Sleep(5 * time.Millisecond)
	}
	return checked
}

// useBulkCalls joins with a node of this process, and makes the calls that the release lacks.
func (s *site) useBulkCalls(seeds []string, reader *container) {
	ctx, cancel := context.WithTimeout(s.Context(), testPatience)
	defer cancel()
	cfg := cluster.Default()
	cfg.BindAddr, cfg.Seeds, cfg.AuthToken = s.newAddr().String()+":0", seeds, "secret"
	cfg.Timeout, cfg.Logger = patience, slog.New(slog.DiscardHandler)
	node, err := cluster.Start(ctx, cfg)
	s.must(err)
	defer func() { s.must(node.Close()) }()
	s.must(node.Ready(ctx))
	store, err := cluster.NewCache[string, []byte](node, "demo")
	s.must(err)

	var (
		keys    []string
		entries []kgen.Entry[string, []byte]
	)
	for i := range keptKeys {
		keys = append(keys, "kept"+strconv.Itoa(i))
		entries = append(entries, kgen.Entry[string, []byte]{Key: keys[i], Value: []byte("v")})
	}
	s.must(kgen.SetMany(ctx, store, entries[:keptKeys/2]))
	found, err := kgen.GetOrLoadMany(ctx, store, keys, func(context.Context, []string) ([]kgen.Entry[string, []byte], error) {
		return entries[keptKeys/2:], nil
	})
	if len(found) != keptKeys {
		err = errors.Join(err, fmt.Errorf("GetOrLoadMany found %d of %d keys", len(found), keptKeys))
	}
	s.must(err)
	s.wantKept(reader)
}

func TestRollingUpgradeFromTheFirstRelease(t *testing.T) {
	tier.Exhaustive(t)
	s := newSite(t)
	release := s.buildRelease()
	t.Parallel() // after the build, which would starve the other tests' nodes

	addrs := []netip.Addr{s.newAddr(), s.newAddr(), s.newAddr()}
	var (
		seeds     []string
		instances []*container
	)
	for _, addr := range addrs {
		seeds = append(seeds, addr.String()+":7946")
	}
	start := func(program string, i int) *container {
		return s.run(program, addrs[i], nil, []string{"CACHE_BIND=" + seeds[i], "CACHE_SEEDS=" + strings.Join(seeds, ","), "CACHE_AUTH=secret"})
	}
	for i := range addrs {
		instances = append(instances, start(release, i))
	}
	s.awaitCluster(3, instances...)
	s.useBulkCalls(seeds, instances[0])
	s.awaitCluster(3, instances...)

	ctx, stop := context.WithCancel(t.Context())
	var callers sync.WaitGroup
	defer callers.Wait()
	defer stop()
	for caller := range 4 {
		callers.Go(func() {
			checked := s.count(ctx, "counter"+strconv.Itoa(caller), func(i int) *container { return &container{addr: addrs[i%len(addrs)]} })
			if checked < 10 {
				t.Errorf("only %d reads were checked", checked)
			}
		})
	}
	for i := range instances {
		s.stop(instances[i])
		instances[i] = start("", i)
		s.awaitCluster(3, instances...)
		s.wantKept(instances[i])
	}
}
