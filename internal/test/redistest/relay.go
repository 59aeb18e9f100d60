package redistest

import (
	"bytes"
	"context"
	"io"
	"net"
	"sync"
	"testing"
	"time"
)

// A Relay passes connections on to a server, as the endpoint of a managed service
// does. It can lead elsewhere, be slow, and hold up a command.
type Relay struct {
	// URL is its address as a redis:// URL.
	URL string

	tb       testing.TB
	listener net.Listener

	mu      sync.Mutex
	route   Route
	conns   []net.Conn
	hold    *hold
	trips   int
	replied bool // a reply has passed since the last request
}

// A Route is how a [Relay] treats new connections.
type Route struct {
	To        *Server
	Handshake time.Duration // before the first request is passed on
	Pace      time.Duration // after each 16 KiB of replies
}

type hold struct {
	text             []byte
	arrived, proceed chan struct{}
}

// StartRelay starts a relay to server.
func StartRelay(tb testing.TB, server *Server) *Relay {
	tb.Helper()
	listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
	if err != nil {
		tb.Fatal(err)
	}
	r := &Relay{URL: "redis://" + listener.Addr().String(), tb: tb, listener: listener, route: Route{To: server}, replied: true}
	tb.Cleanup(r.Close)
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serve(tb.Context(), client)
		}
	}()
	return r
}

// Reroute changes the route. The connections that are open keep theirs.
func (r *Relay) Reroute(route Route) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.route = route
}

// Cut closes the connections that are open.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		conn.Close()
	}
	r.conns = nil
}

// Close is Cut, and refuses new connections.
func (r *Relay) Close() {
	r.listener.Close()
	r.Cut()
}

// Trips returns the number of round trips so far, without handshakes and pings.
// A request counts if it is the first to follow a reply.
func (r *Relay) Trips() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.trips
}

// During makes a call, and runs meanwhile when the first command that holds text
// has been sent but has not reached the server.
func (r *Relay) During(text string, call, meanwhile func()) {
	r.tb.Helper()
	h, done := &hold{[]byte(text), make(chan struct{}), make(chan struct{})}, make(chan struct{})
	r.mu.Lock()
	r.hold = h
	r.mu.Unlock()
	go func() {
		defer close(done)
		call()
	}()
	select {
	case <-h.arrived:
	case <-done:
		r.tb.Fatalf("no command held %q", text)
	}
	meanwhile()
	close(h.proceed)
	<-done
}

func (r *Relay) serve(ctx context.Context, client net.Conn) {
	defer client.Close()
	r.mu.Lock()
	route := r.route
	r.conns = append(r.conns, client)
	r.mu.Unlock()
	server, err := net.Dial("tcp", route.To.Addr)
	if err != nil {
		return
	}
	defer server.Close()
	go r.passReplies(client, server, route.Pace)

	time.Sleep(route.Handshake)
	for buffer := make([]byte, 1<<20); ; {
		n, err := client.Read(buffer)
		if err != nil {
			return
		}
		if h := r.noteRequest(buffer[:n]); h != nil {
			close(h.arrived)
			select {
			case <-h.proceed:
			case <-ctx.Done():
			}
		}
		_, _ = server.Write(buffer[:n]) // passReplies sees the failure too
	}
}

// noteRequest counts a request, and returns the hold that it meets, if any.
func (r *Relay) noteRequest(data []byte) (met *hold) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.replied && data[0] == '*' && !bytes.Contains(data, []byte("HELLO")) && !bytes.Contains(data, []byte("PING")) {
		r.trips++
		r.replied = false
	}
	if r.hold != nil && bytes.Contains(data, r.hold.text) {
		met, r.hold = r.hold, nil
	}
	return met
}

func (r *Relay) passReplies(client io.WriteCloser, server io.Reader, pace time.Duration) {
	defer client.Close()
	for buffer := make([]byte, 16<<10); ; {
		n, err := server.Read(buffer)
		if err != nil {
			return
		}
		r.mu.Lock()
		r.replied = true
		r.mu.Unlock()
		_, _ = client.Write(buffer[:n]) // serve sees the failure too
		if n == len(buffer) {
			time.Sleep(pace)
		}
	}
}
