package redistest

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// MasterSet is the name by which the Sentinels of [StartSentinel] know their primary.
const MasterSet = "main"

// StartReplica starts a replica of primary, and waits until it is in sync.
func StartReplica(tb testing.TB, primary *Server) *Server {
	tb.Helper()
	primary.Do("CONFIG", "SET", "repl-diskless-sync-delay", "0")
	replica := Start(tb)
	replica.Follow(primary)
	Await(tb, "the replica to be in sync", func() bool {
		return strings.Contains(replica.Text("INFO", "replication"), "master_link_status:up")
	})
	return replica
}

// Follow makes the server a replica of primary.
func (s *Server) Follow(primary *Server) {
	s.tb.Helper()
	host, port, _ := net.SplitHostPort(primary.Addr)
	s.Do("REPLICAOF", host, port)
}

// StartSentinel starts a Sentinel that watches primary, and needs no other's consent
// to take it for down. It waits a minute for that, so that a loaded machine does not
// cause it. Settings are further lines of its configuration.
func StartSentinel(tb testing.TB, primary *Server, settings ...string) *Server {
	tb.Helper()
	host, port, _ := net.SplitHostPort(primary.Addr)
	text := fmt.Sprintf("sentinel monitor %[1]s %s %s 1\nsentinel down-after-milliseconds %[1]s 60000\n%[4]s\n",
		MasterSet, host, port, strings.Join(settings, "\n"))
	file := filepath.Join(tb.TempDir(), "sentinel.conf")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return start(tb, "+monitor", []string{file, "--sentinel"})
}
