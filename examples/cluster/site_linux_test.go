package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/kgen/kgen/cluster"
)

// TestMain also serves as the service, with the names of a file in place of DNS.
func TestMain(m *testing.M) {
	hosts := os.Getenv("KGEN_TEST_HOSTS")
	if hosts == "" {
		os.Exit(m.Run())
	}
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go answerQuery(server, hosts)
		return client, nil
	}}
	main()
}

// answerQuery answers one query of DNS over a stream, by the first label of its name.
func answerQuery(conn net.Conn, hosts string) {
	const headerSize, typeA, nameError = 12, 1, 3
	defer conn.Close()
	var size uint16
	if binary.Read(conn, binary.BigEndian, &size) != nil {
		return
	}
	query := make([]byte, size)
	if _, err := io.ReadFull(conn, query); err != nil {
		return
	}
	name := query[headerSize:]
	question := name[:bytes.IndexByte(name, 0)+5] // with its type and class
	var addrs map[string][]netip.Addr
	data, _ := os.ReadFile(hosts) // without it no name resolves
	_ = json.Unmarshal(data, &addrs)
	found := addrs[string(name[1:1+name[0]])]

	reply := append([]byte{query[0], query[1], 0x85, 0x80, 0, 1, 0, 0, 0, 0, 0, 0}, question...)
	if len(found) == 0 {
		reply[3] |= nameError
	}
	if question[len(question)-3] == typeA {
		for _, addr := range found {
			reply[7]++
			reply = append(append(reply, 0xc0, headerSize, 0, typeA, 0, 1, 0, 0, 0, 0, 0, 4), addr.AsSlice()...)
		}
	}
	_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...))
}

const testPatience = 2 * time.Minute

// A site is a network of containers: processes with loopback addresses of their own.
type site struct {
	*testing.T
	last  netip.Addr
	hosts string
	names map[string][]netip.Addr
}

func newSite(t *testing.T) *site {
	first := netip.AddrFrom4([4]byte{127, byte(1 + rand.N(250)), byte(rand.N(256)), 0})
	return &site{t, first, filepath.Join(t.TempDir(), "hosts.json"), map[string][]netip.Addr{}}
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) newAddr() netip.Addr {
	s.last = s.last.Next()
	return s.last
}

// publish has a name resolve to the addresses.
func (s *site) publish(name string, addrs ...netip.Addr) {
	s.names[name] = addrs
	data, err := json.Marshal(s.names)
	s.must(err)
	s.must(os.WriteFile(s.hosts+".new", data, 0o600))
	s.must(os.Rename(s.hosts+".new", s.hosts))
}

type container struct {
	addr netip.Addr
	cmd  *exec.Cmd
	log  string
}

// run starts a program, or this one if that is "".
func (s *site) run(program string, addr netip.Addr, args, env []string) *container {
	s.Helper()
	if program == "" {
		var err error
		program, err = os.Executable()
		s.must(err)
	}
	log, err := os.CreateTemp(filepath.Dir(s.hosts), "log")
	s.must(err)
	defer log.Close()
	// The last -addr counts, and keeps the service on loopback.
	c := &container{addr, exec.Command(program, append(slices.Clone(args), fmt.Sprintf("-addr=%s:8080", addr))...), log.Name()}
	c.cmd.Env, c.cmd.Stderr = append(slices.Clone(env), "KGEN_TEST_HOSTS="+s.hosts, "GORACE=atexit_sleep_ms=0"), log
	s.must(c.cmd.Start())
	s.Cleanup(func() {
		c.kill()
		if s.Failed() {
			s.Logf("the log of %s:\n%s", addr, c.logged())
		}
	})
	return c
}

func (c *container) logged() string {
	data, _ := os.ReadFile(c.log) // it is the test's own
	return string(data)
}

func (c *container) kill() {
	_ = c.cmd.Process.Kill() // it may have ended before
	_ = c.cmd.Wait()
}

func (s *site) stop(c *container) {
	s.Helper()
	s.must(c.cmd.Process.Signal(syscall.SIGTERM))
	s.must(c.cmd.Wait())
}

var client = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}, Timeout: patience}

// call returns the body of a success, or "" for a miss.
func (c *container) call(method, path, body string) (string, error) {
	request, err := http.NewRequest(method, fmt.Sprintf("http://%s:8080%s", c.addr, path), strings.NewReader(body))
	if err != nil {
		return "", err
	}
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	switch {
	case response.StatusCode == http.StatusNotFound && strings.HasPrefix(path, "/cache/"):
		return "", err
	case response.StatusCode >= http.StatusBadRequest:
		return "", fmt.Errorf("%s %s on %s: %s", method, path, c.addr, answer)
	}
	return string(answer), err
}

func (s *site) eventually(check func() error) {
	s.Helper()
	deadline := time.Now().Add(testPatience)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			s.Fatal(err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func (s *site) awaitLog(c *container, text string) {
	s.Helper()
	s.eventually(func() error {
		if !strings.Contains(c.logged(), text) {
			return fmt.Errorf("%s has not logged %q", c.addr, text)
		}
		return nil
	})
}

// awaitCluster waits until each container has so many members, all alive.
func (s *site) awaitCluster(size int, containers ...*container) {
	s.Helper()
	for _, c := range containers {
		s.eventually(func() error {
			var members []cluster.Member
			body, err := c.call(http.MethodGet, "/admin/cluster/members", "")
			if err == nil {
				err = json.Unmarshal([]byte(body), &members)
			}
			if err == nil && (len(members) != size || slices.ContainsFunc(members, func(m cluster.Member) bool { return m.State != cluster.Alive })) {
				err = fmt.Errorf("%s sees %v", c.addr, members)
			}
			return err
		})
	}
}

const keptKeys = 100

func (s *site) write(c *container) {
	s.Helper()
	for i := range keptKeys {
		s.eventually(func() error {
			_, err := c.call(http.MethodPut, "/cache/kept"+strconv.Itoa(i), "v")
			return err
		})
	}
}

func (s *site) wantKept(c *container) {
	s.Helper()
	for i := range keptKeys {
		s.eventually(func() error {
			got, err := c.call(http.MethodGet, "/cache/kept"+strconv.Itoa(i), "")
			if err == nil && got != "v" {
				s.Fatalf("key %d reads as %q on %s", i, got, c.addr)
			}
			return err
		})
	}
}
