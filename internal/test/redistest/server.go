// Package redistest runs real redis-server processes on loopback, for tests and
// benchmarks. Each is stopped when its test ends.
package redistest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/rueidis"
)

const (
	host = "127.0.0.1"
	// patience is how long anything may take on a loaded machine.
	patience = time.Minute
)

// A Server is one redis-server process, which keeps nothing on disk.
// Its methods are for the goroutine of the test that started it.
type Server struct {
	// Addr is the server's host and port.
	Addr string
	// TLSAddr is where it also speaks TLS, if it has a certificate.
	TLSAddr string

	tb      testing.TB
	dir     string
	args    []string
	ready   string // what it logs once it accepts connections
	bus     string // the port for the other nodes of its cluster
	process *os.Process
	exited  chan struct{}
}

// Start starts a server, and waits until it accepts connections. Args are
// further options, such as "--requirepass", "secret". If one is "--tls-cert-file",
// the server has a TLSAddr.
//
// Without a redis-server to run, Start skips the test, or fails it if the
// variable CI is set.
func Start(tb testing.TB, args ...string) *Server {
	tb.Helper()
	return start(tb, "Ready to accept connections", []string{"--save", "", "--appendonly", "no"}, args...)
}

// start starts a server that logs ready when it is. Its first arguments are those of its kind.
func start(tb testing.TB, ready string, kind []string, args ...string) *Server {
	tb.Helper()
	if _, err := exec.LookPath("redis-server"); err != nil {
		const advice = "redis-server is missing; install it with `apt-get install redis-server` or `brew install redis`"
		if os.Getenv("CI") != "" {
			tb.Fatal(advice)
		}
		tb.Skip(advice)
	}
	port := FreePort(tb)
	s := &Server{
		Addr: net.JoinHostPort(host, port), tb: tb, dir: tb.TempDir(),
		args: slices.Concat(kind, []string{"--bind", host, "--port", port}, args), ready: ready,
	}
	if slices.Contains(args, "--tls-cert-file") {
		port := FreePort(tb)
		s.TLSAddr, s.args = net.JoinHostPort(host, port), append(s.args, "--tls-port", port)
	}
	tb.Cleanup(s.Kill)
	s.Restart()
	return s
}

// URL returns the server's address as a redis:// URL.
func (s *Server) URL() string { return "redis://" + s.Addr }

// Restart kills the server if it is running, and starts it empty on the same port.
func (s *Server) Restart() {
	s.tb.Helper()
	s.Kill()
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		s.tb.Fatal(err)
	}
	defer log.Close()
	cmd := exec.Command("redis-server", s.args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = s.dir, log, log, dieWithParent()
	if err := cmd.Start(); err != nil {
		s.tb.Fatal(err)
	}
	exited := make(chan struct{})
	s.process, s.exited = cmd.Process, exited
	go func() {
		_ = cmd.Wait() // it ends by being killed
		close(exited)
	}()

	// Its own log says when it is ready. An open port might be someone else's.
	Await(s.tb, "redis-server to start", func() bool {
		output, _ := os.ReadFile(log.Name())
		select {
		case <-exited:
			output, _ = os.ReadFile(log.Name())
			s.tb.Fatalf("redis-server has ended:\n%s", output)
		default:
		}
		return strings.Contains(string(output), s.ready)
	})
}

// Kill ends the server as a crash would.
func (s *Server) Kill() {
	if s.process != nil {
		_ = s.process.Kill() // it may have ended already
		<-s.exited
		s.process = nil
	}
}

// Do sends one command on a connection of its own, and returns the reply, which
// may be a null. The server must not ask for a password.
func (s *Server) Do(args ...string) rueidis.RedisMessage {
	s.tb.Helper()
	client, err := rueidis.NewClient(rueidis.ClientOption{
		InitAddress: []string{s.Addr}, ForceSingleClient: true, DisableCache: true, DisableRetry: true,
		Dialer: net.Dialer{Timeout: patience}, ConnWriteTimeout: patience,
		PipelineMultiplex: -1, RingScaleEachConn: 2, ReadBufferEachConn: 4096, WriteBufferEachConn: 4096,
	})
	if err != nil {
		s.tb.Fatalf("connecting to %s: %v", s.Addr, err)
	}
	defer client.Close()
	reply, err := client.Do(context.Background(), client.B().Arbitrary(args...).Build()).ToMessage()
	if err != nil && !rueidis.IsRedisNil(err) {
		s.tb.Fatalf("%.100q on %s: %v", args, s.Addr, err)
	}
	return reply
}

// Text is Do for a reply that is a string, or a number. A null is "(nil)".
func (s *Server) Text(args ...string) string {
	s.tb.Helper()
	reply := s.Do(args...)
	if reply.IsNil() {
		return "(nil)"
	}
	value, err := reply.ToAny()
	if err != nil {
		s.tb.Fatal(err)
	}
	return fmt.Sprint(value)
}

// Await polls done until it reports true, and fails the test after a minute.
func Await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	pause := time.Millisecond
	for start := time.Now(); !done(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Since(start) > patience {
			tb.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

// usedPorts holds those that FreePort has returned.
var usedPorts sync.Map

// FreePort returns a loopback port that is free, and that it has not returned
// before. It lies below those that systems hand out by themselves, so it stays
// free while its server is down.
func FreePort(tb testing.TB) string {
	tb.Helper()
	var err error
	for range 100 {
		port := strconv.Itoa(12000 + rand.N(20000))
		if _, used := usedPorts.LoadOrStore(port, true); used {
			continue
		}
		var l net.Listener
		l, err = net.Listen("tcp", net.JoinHostPort(host, port))
		if err == nil {
			l.Close()
			return port
		}
	}
	tb.Fatalf("found no free port: %v", err)
	return ""
}
