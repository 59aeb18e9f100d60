package transport

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	token    = "a secret token"
	patience = 30 * time.Second
)

func newTransport(self uint64, timeout time.Duration) *Transport {
	return New(Config{Cluster: "test", Token: token, Self: self, Timeout: timeout,
		Dial: func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", addr.String())
		}})
}

func listen() (net.Listener, netip.AddrPort) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	return listener, listener.Addr().(*net.TCPAddr).AddrPort()
}

// echo starts node 1, which answers each request with itself.
func echo(timeout time.Duration) (*Transport, Peer) {
	listener, addr := listen()
	server := newTransport(1, timeout)
	server.Serve(listener, Handler{Request: func(_ uint64, request *protocol.Message) protocol.Message { return *request }})
	return server, Peer{Addr: addr, Incarnation: 1}
}

func call(t *Transport, to Peer, key string) error {
	done := make(chan error, 1)
	t.Go(to, &protocol.Message{Entry: protocol.Entry{Key: key}}, func(reply *protocol.Message, err error) {
		if err == nil && reply.Entry.Key != key {
			err = fmt.Errorf("the reply to %q is that to %q", key, reply.Entry.Key)
		}
		done <- err
	})
	return <-done
}

func Example() {
	server, peer := echo(patience)
	defer server.Close()
	client := newTransport(2, patience)
	defer client.Close()
	fmt.Println(call(client, peer, "k"))
	fmt.Println(call(client, Peer{Addr: peer.Addr, Incarnation: 3}, "k"))
	fmt.Println(call(server, peer, "k"))
	// Output:
	// <nil>
	// another process has taken over the address
	// the address is this node's own
}

func TestCallersGetTheirOwnReplies(t *testing.T) {
	server, peer := echo(patience)
	defer server.Close()
	client := newTransport(2, patience)
	var callers sync.WaitGroup
	for caller := range 32 {
		callers.Go(func() {
			for i := range 50 {
				if err := call(client, peer, fmt.Sprint(caller, strings.Repeat("k", i*i*10))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	callers.Wait()
	client.Close()
	if err := call(client, peer, "k"); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a call after Close = %v", err)
	}
}

// wantHangUp sends data and then nothing, and returns what came before the end.
func wantHangUp(t *testing.T, conn net.Conn, data []byte) []byte {
	t.Helper()
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = conn.Write(data) // the other end may hang up before it has read all
	answer, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection is still open after %x", data[:min(len(data), 16)])
	}
	return answer
}

func TestBadFramesEndOnlyTheirConnection(t *testing.T) {
	for name, c := range map[string]struct {
		timeout time.Duration // too long to end the connection, unless that is its job
		data    []byte
	}{
		"oversized": {time.Hour, []byte{0xff, 0xff, 0xff, 0xff}},
		"nested":    {time.Hour, protocol.AppendFrame(nil, bytes.Repeat([]byte{0x91}, 1<<20))},
		"garbage":   {time.Hour, protocol.AppendFrame(nil, []byte{0xc1})},
		"HTTP":      {time.Hour, []byte("GET / HTTP/1.1\r\n\r\n")},
		"truncated": {2 * time.Second, []byte{0, 0, 0, 100, 0x98}},
		"slow":      {2 * time.Second, []byte{0}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, peer := echo(c.timeout)
			defer server.Close()
			client := newTransport(2, patience)
			defer client.Close()

			before, err := client.cfg.Dial(t.Context(), peer.Addr)
			if err != nil {
				t.Fatal(err)
			}
			after, err := client.dial(peer.Addr, requests, 1)
			if err != nil {
				t.Fatal(err)
			}
			for _, conn := range []net.Conn{after, before} { // the handshake
				if answer := wantHangUp(t, conn, c.data); len(answer) > 0 {
					t.Errorf("the answer is %x", answer)
				}
			}
			if err := call(client, peer, "k"); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestStalledHandshakesKeepNobodyOut(t *testing.T) {
	server, peer := echo(time.Hour)
	defer server.Close()
	client := newTransport(2, patience)
	defer client.Close()
	stalled := make([]net.Conn, maxHandshakes+1)
	for i := range stalled {
		conn, err := client.cfg.Dial(t.Context(), peer.Addr)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		stalled[i] = conn
	}
	wantHangUp(t, stalled[0], nil)
	if err := call(client, peer, "k"); err != nil {
		t.Error(err)
	}
}

func TestSilentPeerFailsItsCalls(t *testing.T) {
	listener, addr := listen()
	server, client, stop := newTransport(1, patience), newTransport(2, time.Second), make(chan struct{})
	defer server.Close()
	defer client.Close()
	defer close(stop)
	server.Serve(listener, Handler{Request: func(uint64, *protocol.Message) protocol.Message {
		<-stop
		return protocol.Message{}
	}})
	if err := call(client, Peer{Addr: addr}, "k"); err == nil {
		t.Error("the call was answered")
	}
}

func TestQueueIsBounded(t *testing.T) {
	c, failed := newClient(patience), 0
	for range maxPending {
		if err := c.enqueue(new(protocol.Message), func(*protocol.Message, error) { failed++ }); err != nil {
			t.Fatal(err)
		}
	}
	if err := c.enqueue(new(protocol.Message), nil); !errors.Is(err, errBusy) {
		t.Errorf("one request too many gets %v", err)
	}
	if c.fail(io.EOF); failed != maxPending {
		t.Errorf("%d calls were told of the failure", failed)
	}
}

// tap records what passes a connection.
type tap struct {
	net.Conn
	sent, received *bytes.Buffer
}

func (t tap) Write(b []byte) (int, error) { return io.MultiWriter(t.sent, t.Conn).Write(b) }
func (t tap) Read(b []byte) (int, error)  { return io.TeeReader(t.Conn, t.received).Read(b) }

func TestHandshakeShowsNoTokenAndCannotBeReplayed(t *testing.T) {
	server, peer := echo(patience)
	defer server.Close()
	client := newTransport(2, patience)
	defer client.Close()
	dial := func() net.Conn {
		conn, err := client.cfg.Dial(t.Context(), peer.Addr)
		if err != nil {
			t.Fatal(err)
		}
		return conn
	}

	first := tap{dial(), new(bytes.Buffer), new(bytes.Buffer)}
	defer first.Close()
	if _, err := client.greet(first, requests, token); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(first.sent.String()+first.received.String(), token) {
		t.Error("the token has crossed the wire")
	}
	request := protocol.NewEncoder().Append(nil, &protocol.Message{Entry: protocol.Entry{Key: "echo"}})
	if answer := wantHangUp(t, dial(), append(first.sent.Bytes(), request...)); bytes.Contains(answer, []byte("echo")) {
		t.Error("a replayed handshake was admitted")
	}

	future, _ := greetings.Append(nil, greeting{Version: protocol.Version + 1})
	answer := wantHangUp(t, dial(), protocol.AppendFrame(nil, future))
	if g, err := greetings.Decode(answer[min(4, len(answer)):]); g.Version != protocol.Version || len(g.Data) > 0 {
		t.Errorf("the answer to another version is %+v, %v", g, err)
	}
}

// These bytes never change: nodes of version 1 must go on admitting each other.
func TestVersion1(t *testing.T) {
	hello := greeting{Version: 1, Purpose: requests, Node: 2, Data: []byte("dialler's nonce")}
	prove, err := (&Transport{cfg: Config{Cluster: "test", Token: token}}).prover(nil, hello, greeting{Data: []byte("listener's nonce")})
	if err != nil {
		t.Fatal(err)
	}
	body, _ := greetings.Append(nil, hello)
	fixture, err := os.ReadFile("testdata/v1.hex")
	if got := hex.EncodeToString(body) + "\n" + hex.EncodeToString(prove(token, "dialler", 2)) + "\n"; strings.ReplaceAll(string(fixture), "\r", "") != got {
		t.Errorf("the greeting and the proof are\n%swant\n%s%v", got, fixture, err)
	}
}
