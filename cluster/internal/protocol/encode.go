package protocol

import (
	"bytes"
	"encoding/binary"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/kgen/kgen/internal/backend/wire"
)

// The number of fields in each array of the format.
const (
	messageFields = 9
	entryFields   = 6
	pageFields    = 7
)

// headerSize is the size of the big-endian length that opens a frame.
const headerSize = 4

// An Encoder writes frames to memory. It is not safe for concurrent use.
type Encoder struct {
	out    bytes.Buffer
	tokens *msgpack.Encoder
}

// NewEncoder returns an encoder.
func NewEncoder() *Encoder {
	e := new(Encoder)
	e.tokens = msgpack.NewEncoder(&e.out)
	return e
}

// Append appends the frame of m to dst.
//
// It ignores the errors of the msgpack encoder, which are those of its writer:
// a bytes.Buffer has none.
func (e *Encoder) Append(dst []byte, m *Message) []byte {
	e.out = *bytes.NewBuffer(append(dst, make([]byte, headerSize)...))
	e.array(messageFields)
	e.uint(uint64(m.Kind))
	_ = e.tokens.EncodeBool(m.Urgent)
	e.uint(uint64(m.Clock))
	e.uint(m.Epoch)
	e.uint(m.Exclusions)
	e.entry(&m.Entry)
	e.entries(m.Entries)
	e.array(len(m.Pages))
	for i := range m.Pages {
		e.page(&m.Pages[i])
	}
	e.array(len(m.Numbers))
	for _, n := range m.Numbers {
		e.uint(n)
	}

	out := e.out.Bytes()
	e.out = bytes.Buffer{}
	binary.BigEndian.PutUint32(out[len(dst):], uint32(len(out)-len(dst)-headerSize))
	return out
}

func (e *Encoder) page(p *Page) {
	e.array(pageFields)
	e.uint(uint64(p.Partition))
	e.uint(p.Epoch)
	e.uint(uint64(p.CopyState))
	e.uint(uint64(p.Watermark))
	e.uint(uint64(p.UnknownBefore))
	_ = e.tokens.EncodeBool(p.More)
	e.entries(p.Entries)
}

func (e *Encoder) entries(entries []Entry) {
	e.array(len(entries))
	for i := range entries {
		e.entry(&entries[i])
	}
}

func (e *Encoder) entry(entry *Entry) {
	e.array(entryFields)
	_ = e.tokens.EncodeBytesLen(len(entry.Key))
	e.out.WriteString(entry.Key)
	e.uint(uint64(entry.State))
	e.uint(uint64(entry.Version.Time))
	e.uint(entry.Version.Origin)
	_ = e.tokens.EncodeInt(int64(entry.TTL))
	_ = e.tokens.EncodeBytesLen(len(entry.Value))
	e.out.Write(entry.Value)
}

func (e *Encoder) array(n int)   { _ = e.tokens.EncodeArrayLen(n) }
func (e *Encoder) uint(n uint64) { _ = e.tokens.EncodeUint(n) }

// AppendFrame appends body as a frame to dst.
func AppendFrame(dst, body []byte) []byte {
	return append(binary.BigEndian.AppendUint32(dst, uint32(len(body))), body...)
}

// MustCodec returns the codec for a type that is sent seldom enough to go as a
// map of its fields. It panics if the type has no encoding.
func MustCodec[T any]() *wire.Codec[T] {
	codec, err := wire.ForValue[T]()
	if err != nil {
		panic(err)
	}
	return codec
}
