package transport

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// The handshake is four greetings. The dialler proves itself first, so a
// stranger who connects learns nothing to guess the token from.
//
//	dialler   Version, Purpose, Node, a nonce
//	listener  Version, a nonce
//	dialler   Version, its proof
//	listener  Version, Node, its proof; or no proof, to refuse
type greeting struct {
	Version uint64
	Purpose purpose
	Node    uint64
	Data    []byte
}

// purpose says what follows the handshake.
type purpose uint8

const (
	requests purpose = iota + 1
	stream
)

const (
	maxGreeting = 256
	nonceSize   = 32
)

var (
	greetings = protocol.MustCodec[greeting]()

	errRefused = errors.New("the nodes differ in AuthToken, Name or ReplicationFactor")
)

// greet is the dialler's half. It returns the listener's incarnation.
func (t *Transport) greet(conn net.Conn, use purpose, token string) (uint64, error) {
	hello := greeting{Purpose: use, Node: t.cfg.Self, Data: nonce()}
	challenge, err := exchange(conn, hello)
	if hungUp(err) {
		return 0, fmt.Errorf("%w (the other end hung up, as it does if only one of the two has TLS)", err)
	}
	if err != nil {
		return 0, err
	}
	prove, err := t.prover(conn, hello, challenge)
	if err != nil {
		return 0, err
	}
	welcome, err := exchange(conn, greeting{Data: prove(token, "dialler", t.cfg.Self)})
	if err != nil {
		return 0, err
	}
	if !hmac.Equal(welcome.Data, prove(token, "listener", welcome.Node)) {
		return 0, errRefused
	}
	return welcome.Node, nil
}

// hungUp reports whether err is from reading a connection that was closed or reset.
func hungUp(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return errors.Is(err, io.EOF) || ok && op.Op == "read" && !op.Timeout() && !errors.Is(err, net.ErrClosed)
}

// brokeOff reports whether a handshake has ended without a verdict, as it does for
// a probe of the port.
func brokeOff(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return errors.Is(err, io.EOF) || ok && (op.Op == "read" || op.Op == "write")
}

// admit is the listener's half. It returns the dialler's first greeting.
func (t *Transport) admit(conn net.Conn) (greeting, error) {
	hello, err := receive(conn)
	if err != nil {
		if hello.Version != 0 {
			_ = send(conn, greeting{}) // so that the dialler can name both versions
		} else if !brokeOff(err) {
			err = fmt.Errorf("%w (it is no node, or the two differ in TLS)", err)
		}
		return hello, err
	}
	challenge := greeting{Data: nonce()}
	response, err := exchange(conn, challenge)
	if err != nil {
		return hello, err
	}
	prove, err := t.prover(conn, hello, challenge)
	if err != nil {
		return hello, err
	}
	for _, token := range t.tokens {
		if hmac.Equal(response.Data, prove(token, "dialler", hello.Node)) {
			return hello, send(conn, greeting{Node: t.cfg.Self, Data: prove(token, "listener", t.cfg.Self)})
		}
	}
	_ = send(conn, greeting{}) // the refusal says more than a failure to send it
	return hello, errRefused
}

// prover returns the function that makes either end's proof. A proof holds for
// one connection: it covers both nonces, and the TLS session if there is one.
func (t *Transport) prover(conn net.Conn, hello, challenge greeting) (func(token, role string, node uint64) []byte, error) {
	var session []byte
	if secure, ok := conn.(*tls.Conn); ok {
		state := secure.ConnectionState()
		var err error
		session, err = state.ExportKeyingMaterial("EXPORTER-kgen-cluster", nil, nonceSize)
		if err != nil {
			return nil, err
		}
	}
	return func(token, role string, node uint64) []byte {
		mac := hmac.New(sha256.New, []byte(token))
		fmt.Fprintf(mac, "%s %d %d %x %x %x %x", role, node, hello.Purpose, t.cfg.Cluster, hello.Data, challenge.Data, session)
		return mac.Sum(nil)
	}, nil
}

func nonce() []byte {
	b := make([]byte, nonceSize)
	rand.Read(b)
	return b
}

func exchange(conn net.Conn, g greeting) (greeting, error) {
	if err := send(conn, g); err != nil {
		return greeting{}, fmt.Errorf("handshake: %w", err)
	}
	return receive(conn)
}

func send(conn net.Conn, g greeting) error {
	g.Version = protocol.Version
	body, err := greetings.Append(nil, g)
	if err == nil {
		_, err = conn.Write(protocol.AppendFrame(nil, body))
	}
	return err
}

func receive(conn net.Conn) (g greeting, err error) {
	body, err := protocol.ReadFrame(conn, nil, maxGreeting)
	if err == nil {
		g, err = greetings.Decode(body)
	}
	if err != nil {
		return greeting{}, fmt.Errorf("handshake: %w", err)
	}
	if g.Version != protocol.Version {
		return g, fmt.Errorf("the other node speaks version %d of the protocol, and this one version %d", g.Version, protocol.Version)
	}
	return g, nil
}
