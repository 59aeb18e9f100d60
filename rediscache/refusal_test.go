package rediscache_test

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

// sendInline sends commands, and does not wait for their replies.
func sendInline(t *testing.T, server *redistest.Server, commands string) {
	conn, err := net.Dial("tcp", server.Addr)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	_, err = fmt.Fprint(conn, commands, "\r\n")
	must(t, err)
}

func TestServerThatRefusesReadsIsUnavailable(t *testing.T) {
	t.Parallel()
	const allSlots = "CLUSTER ADDSLOTSRANGE 0 16383"
	for code, c := range map[string]struct{ args, prepare, begin, end string }{
		"LOADING": {
			args:  "--enable-debug-command yes --rdbcompression no --loading-process-events-interval-bytes 1024",
			begin: "DEBUG POPULATE 10000 filler 1024\r\nCONFIG SET key-load-delay 10000\r\nDEBUG RELOAD",
			end:   "CONFIG SET key-load-delay 0",
		},
		"BUSY": {args: "--busy-reply-threshold 1", begin: `EVAL "while true do end" 0`, end: "SCRIPT KILL"},
		"MASTERDOWN": {
			args: "--replica-serve-stale-data no", begin: "REPLICAOF 127.0.0.1 " + redistest.FreePort(t), end: "REPLICAOF NO ONE",
		},
		"CLUSTERDOWN": {
			args:    "--cluster-enabled yes --cluster-port " + redistest.FreePort(t),
			prepare: allSlots, begin: "CLUSTER DELSLOTS 0", end: "CLUSTER ADDSLOTS 0",
		},
	} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t, strings.Fields(c.args)...)
			if c.prepare != "" {
				server.Do(strings.Fields(c.prepare)...)
			}
			cfg := config(server.URL())
			cfg.Prefix = "{users}:" // not in slot 0
			store := openText(t, cfg)
			wantRecovery(t, store)

			sendInline(t, server, c.begin)
			redistest.Await(t, "the server to refuse", func() bool { _, err := get(t.Context(), store, "k"); return err != nil })
			for method, call := range everyCall(store) {
				err := call(t.Context())
				if code == "CLUSTERDOWN" && (method == "Clear" || method == "Entries") && err == nil {
					continue // SCAN is answered, and may find no key to ask for
				}
				wantUnavailable(t, method, err)
				if code != "MASTERDOWN" || !strings.Contains(err.Error(), "READONLY") { // a replica's answer to a write
					wantError(t, err, code)
				}
			}
			wantLoad(t, withFallback(store, kgen.FallbackConfig{}), "k", "v", "v")

			// No setting is to blame, also where it is CLIENT TRACKING that is refused.
			eager, err := rediscache.New(t.Context(), cfg, rediscache.Near(stringstring.NewWithDefaults()))
			if err == nil {
				must(t, eager.Close())
			} else if !errors.Is(err, kgen.ErrUnavailable) {
				t.Errorf("the error of New is %v; want ErrUnavailable", err)
			}
			cfg.ConnectLazily = true
			late, _ := openNear(t, cfg)

			sendInline(t, server, c.end)
			wantRecovery(t, store)
			wantRecovery(t, late)
		})
	}
}
