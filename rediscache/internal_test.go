package rediscache

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/overdue"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
)

func TestThereIsATailForEverySlot(t *testing.T) {
	for slot, tail := range tails() {
		if int(crc16(0, string(tail[:]))%slots) != slot || bytes.ContainsAny(tail[:], "{}\x00") {
			t.Fatalf("the tail of slot %d is %q", slot, tail)
		}
	}
}

func TestLeaseLiesInItsKeysSlot(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t, "--cluster-enabled", "yes", "--cluster-port", redistest.FreePort(t))
	// These are all names of up to four bytes that matter to hash tags.
	names := []string{""}
	for i := 0; len(names[i]) < 4; i++ {
		names = append(names, names[i]+"{", names[i]+"}", names[i]+"\xfe")
	}
	for _, name := range names[1:] {
		want := server.Text("CLUSTER", "KEYSLOT", name)
		for _, lease := range []string{leaseOf(name), heartbeatOf(name), absenceOf(name)} {
			if got := server.Text("CLUSTER", "KEYSLOT", lease); got != want || !isLease(lease) {
				t.Errorf("%q lies in slot %s, and %q in %s", name, want, lease, got)
			}
		}
	}
	if got := server.Text("CLUSTER", "KEYSLOT", unusedName("p:", 12345)); got != "12345" {
		t.Errorf("the unused name for slot 12345 lies in %s", got)
	}
}

// A readerConn is the reading half of a connection.
type readerConn struct {
	net.Conn
	io.Reader
}

func (c readerConn) Read(p []byte) (int, error) { return c.Reader.Read(p) }

func readBounded(in io.Reader, limit int) (string, error) {
	out, err := io.ReadAll(newBoundedConn(readerConn{Reader: in}, limit))
	return string(out), err
}

func TestBoundedConn(t *testing.T) {
	const same = "+OK\r\n$0\r\n\r\n$-1\r\n_\r\n:-2\r\n*2\r\n$5\r\n$99\r\n\r\n=5\r\ntxt:a\r\n-ERR no\r\n"
	for in, want := range map[string]string{
		same:                                same,
		"$6\r\nabcdef\r\n" + same:           "-OVERSIZED 6\r\n" + same,
		">2\r\n!7\r\n$1\r\na\r\n\r\n:1\r\n": ">2\r\n-OVERSIZED 7\r\n:1\r\n",
		"$200000\r\n" + strings.Repeat("\n", 200002) + ":1\r\n": "-OVERSIZED 200000\r\n:1\r\n",
	} {
		for _, r := range []io.Reader{strings.NewReader(in), iotest.OneByteReader(strings.NewReader(in))} {
			if got, err := readBounded(r, 5); got != want || err != nil {
				t.Errorf("%.40q became %.40q, %v", in, got, err)
			}
		}
		if err := iotest.TestReader(newBoundedConn(readerConn{Reader: strings.NewReader(in)}, 5), []byte(want)); err != nil {
			t.Errorf("%.40q: %v", in, err)
		}
	}
	for _, in := range []string{"$x\r\n", "$99999999999999999999\r\n", "+" + strings.Repeat("a", 100_000) + "\r\n"} {
		if _, err := readBounded(strings.NewReader(in), 5); err == nil {
			t.Errorf("%.40q was accepted", in)
		}
	}
}

// The stores stand for processes, since all that they share is in Redis.
func TestOldestOfTooManyLoadsStops(t *testing.T) {
	t.Parallel()
	cfg := Config{URL: redistest.Start(t).URL(), Prefix: "p:", Timeout: time.Minute, LeaseTTL: time.Hour}
	var stores [2]*store[string, string]
	for i := range stores {
		s, err := New[string, string](t.Context(), cfg)
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		stores[i] = s.(*store[string, string])
	}

	var running []*lease
	for i := range 3 * overdue.MostLoads {
		s, l := stores[i%2], newLease("p:k")
		if own, err := (&flight[string, string]{store: s}).try(t.Context(), []*lease{l}); len(own) != 1 || l.others != len(running) {
			t.Fatalf("load %d has %d leases beside %d loads, %v; want 1 beside %d", i, len(own), l.others, err, len(running))
		}
		running = append(running, l)
		for j, l := range running {
			if got, want := s.renew(t.Context(), []*lease{l}, true), len(running)-j <= overdue.MostLoads; got != want {
				t.Fatalf("whether load %d of %d goes on is %t", j, len(running), got)
			}
		}
		if len(running) > overdue.MostLoads {
			s.release(running[:1])
			s.leases.Wait()
			running = running[1:]
		}
	}
}

// A store that closes takes its listener away, perhaps under a call that is waiting to connect.
func TestNoWaitForTrackingThatNobodyWants(t *testing.T) {
	t.Parallel()
	shared, err := Connect(t.Context(), Config{URL: redistest.Start(t).URL(), Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	defer shared.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	if err := shared.client.await(ctx, true); !errors.Is(err, kgen.ErrClosed) {
		t.Errorf("got %v; want ErrClosed", err)
	}
}

func FuzzURL(f *testing.F) {
	for _, url := range []string{"redis://a:1/2?addr=b", "valkeys://[::1]?db=1&master_set=m", "unix:///run/r.sock?db=3"} {
		f.Add(url)
	}
	f.Fuzz(func(t *testing.T, url string) {
		const secret = "hunter2"
		scheme, rest, _ := strings.Cut(url, "://")
		cfg := Config{URL: scheme + "://app:" + secret + "@" + rest}
		e, err := cfg.endpoint()
		if err == nil && (len(e.addrs) == 0 || e.db < 0) {
			t.Errorf("%q gives %+v", cfg.URL, e)
		}
		if shown := fmt.Sprintf("%v %+v %v", cfg, e, err); strings.Contains(shown, secret) && !strings.Contains(url, secret) {
			t.Errorf("%q is shown as %s", cfg.URL, shown)
		}
	})
}

func FuzzBoundedConn(f *testing.F) {
	f.Add("$3\r\nabc\r\n", uint8(3))
	f.Add("*1\r\n$9223372036854775807\r\n", uint8(200))
	f.Fuzz(func(t *testing.T, data string, limit uint8) {
		// As a stream, it gives the same however it arrives.
		whole, err := readBounded(strings.NewReader(data), int(limit))
		bytewise, byteErr := readBounded(iotest.OneByteReader(strings.NewReader(data)), int(limit))
		if whole != bytewise || (err == nil) != (byteErr == nil) {
			t.Errorf("whole, it gives %q, %v; byte by byte, %q, %v", whole, err, bytewise, byteErr)
		}

		// As a value, it is never taken for a reply.
		reply := fmt.Sprintf("$%d\r\n%s\r\n", len(data), data)
		want := reply
		if len(data) > int(limit) {
			want = fmt.Sprintf("-OVERSIZED %d\r\n", len(data))
		}
		if got, err := readBounded(strings.NewReader(reply+reply), int(limit)); got != want+want || err != nil {
			t.Errorf("%q twice became %q, %v", reply, got, err)
		}
	})
}
