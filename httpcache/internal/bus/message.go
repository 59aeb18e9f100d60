package bus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// A message of version 1 is:
//
//	"kgen-http" 0x01 | sender: 8 bytes | invalidation... | CRC-32 of all that: 4 bytes, big-endian
//
// and an invalidation is its Kind in a byte, then Text, Host and ForwardedHost,
// each after its length as a varint.
const (
	magic   = "kgen-http"
	version = 1

	headerSize   = len(magic) + 1 + len(sender{})
	checksumSize = 4

	maxMessageSize = 64 << 10
	maxTextSize    = 8 << 10
	maxHostSize    = 512
)

// sender tells an instance's own messages from those of the others.
type sender [8]byte

// Kind says what the text of an [Invalidation] is.
type Kind uint8

// The kinds. Their numbers are part of the format.
const (
	Everything Kind = iota
	Path
	PathPrefix
	Tag
)

// An Invalidation selects responses. Its zero value selects all.
type Invalidation struct {
	Kind Kind
	Text string
	// Host and ForwardedHost are those of an unsafe request. Without either, a
	// path stands for that of every host.
	Host, ForwardedHost string
}

// bounded returns v, or if that is too long, a short one that selects at least as much.
func (v Invalidation) bounded() Invalidation {
	if len(v.Host) > maxHostSize || len(v.ForwardedHost) > maxHostSize {
		v.Host, v.ForwardedHost = "", ""
	}
	switch {
	case len(v.Text) <= maxTextSize:
	case v.Kind == Tag:
		return Invalidation{}
	default:
		v.Kind, v.Text = PathPrefix, v.Text[:maxTextSize]
	}
	return v
}

// size is at least what v adds to a message.
func (v Invalidation) size() int {
	return 1 + 3*binary.MaxVarintLen16 + len(v.Text) + len(v.Host) + len(v.ForwardedHost)
}

func encode(from sender, batch []Invalidation) []byte {
	b := append(append([]byte(magic), version), from[:]...)
	for _, v := range batch {
		b = append(b, byte(v.Kind))
		for _, s := range [...]string{v.Text, v.Host, v.ForwardedHost} {
			b = append(binary.AppendUvarint(b, uint64(len(s))), s...)
		}
	}
	return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b))
}

var (
	errForeign    = errors.New("the message is not from an HTTP cache")
	errUnreadable = errors.New("the message is damaged, or of a later version")
)

func decode(message []byte) (from sender, batch []Invalidation, err error) {
	if !bytes.HasPrefix(message, []byte(magic)) {
		return from, nil, errForeign
	}
	end := len(message) - checksumSize
	if end < headerSize || len(message) > maxMessageSize || message[len(magic)] != version ||
		binary.BigEndian.Uint32(message[end:]) != crc32.ChecksumIEEE(message[:end]) {
		return from, nil, errUnreadable
	}
	for rest := message[headerSize:end]; len(rest) > 0; {
		v := Invalidation{Kind: Kind(rest[0])}
		rest = rest[1:]
		for _, s := range [...]*string{&v.Text, &v.Host, &v.ForwardedHost} {
			length, n := binary.Uvarint(rest)
			if n <= 0 || length > uint64(len(rest)-n) || v.Kind > Tag {
				return from, nil, errUnreadable
			}
			*s, rest = string(rest[n:][:length]), rest[n:][length:]
		}
		batch = append(batch, v)
	}
	return sender(message[len(magic)+1:]), batch, nil
}
