package protocol

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/internal/backend/wire"
)

// ReadFrame reads a frame of at most limit bytes into buf, and returns its body.
// Its memory follows the bytes that have arrived, not the length that is claimed.
func ReadFrame(r io.Reader, buf []byte, limit int) ([]byte, error) {
	buf = slices.Grow(buf[:0], headerSize)[:headerSize]
	if _, err := io.ReadFull(r, buf); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(buf)
	if size > uint32(limit) {
		return nil, fmt.Errorf("a frame of %d bytes exceeds the limit of %d", size, limit)
	}
	const firstStep = 16 << 10
	for buf = buf[:0]; len(buf) < int(size); {
		have := len(buf)
		step := min(int(size)-have, max(have, firstStep))
		buf = slices.Grow(buf, step)[:have+step]
		if _, err := io.ReadFull(r, buf[have:]); err != nil {
			return nil, fmt.Errorf("a frame of %d bytes ends early: %w", size, err)
		}
	}
	return buf, nil
}

// HasFrame reports whether data begins with a whole frame.
func HasFrame(data []byte) bool {
	return len(data) >= headerSize && uint64(len(data)-headerSize) >= uint64(binary.BigEndian.Uint32(data))
}

// A Decoder reads messages. It is not safe for concurrent use.
type Decoder struct {
	body   []byte
	in     bytes.Reader
	tokens *msgpack.Decoder

	clock  hlc.Time // of the message
	listed int      // entries in its pages so far
	err    error    // the first; all that is read after it is zero
}

// NewDecoder returns a decoder.
func NewDecoder() *Decoder {
	d := new(Decoder)
	d.tokens = msgpack.NewDecoder(&d.in)
	return d
}

// Decode sets m to the message in a frame's body, with which it shares no memory.
// The body may come from anywhere.
func (d *Decoder) Decode(body []byte, m *Message) error {
	d.body, d.listed, d.err = body, 0, wire.Scan(body)
	d.in.Reset(body)
	d.fields(messageFields)
	m.Kind = Kind(d.uint(math.MaxUint8))
	m.Urgent = read(d, d.tokens.DecodeBool)
	d.clock = hlc.Time(d.uint(math.MaxInt64))
	m.Clock = d.clock
	m.Epoch = d.uint(math.MaxUint64)
	m.Exclusions = d.uint(math.MaxUint64)
	m.Entry = d.entry()
	m.Entries = list(d, MaxItems, d.entry)
	m.Pages = list(d, MaxItems, d.page)
	m.Numbers = list(d, MaxItems, func() uint64 { return d.uint(math.MaxUint64) })

	d.body = nil
	d.in.Reset(nil)
	if d.err != nil {
		return fmt.Errorf("malformed message: %w", d.err)
	}
	return nil
}

func (d *Decoder) page() (p Page) {
	d.fields(pageFields)
	p.Partition = int(d.uint(placement.Partitions - 1))
	p.Epoch = d.uint(math.MaxUint64)
	p.CopyState = CopyState(d.uint(uint64(Voting)))
	p.Watermark = d.time()
	p.UnknownBefore = d.time()
	p.More = read(d, d.tokens.DecodeBool)
	p.Entries = list(d, MaxItems-d.listed, d.entry)
	d.listed += len(p.Entries)
	return p
}

func (d *Decoder) entry() (e Entry) {
	d.fields(entryFields)
	e.Key = string(d.bytes(1 + MaxName + MaxKey))
	e.State = State(d.uint(uint64(Tombstone)))
	e.Version = hlc.Version{Time: d.time(), Origin: d.uint(math.MaxUint64)}
	e.TTL = time.Duration(read(d, d.tokens.DecodeInt64))
	if e.TTL < kgen.NoExpiration {
		d.failf("the TTL %d is negative", e.TTL)
	}
	e.Value = bytes.Clone(d.bytes(MaxValue))
	return e
}

// time reads a time that the message's clock covers, so that checking the clock
// against the far future checks them all.
func (d *Decoder) time() hlc.Time { return hlc.Time(d.uint(uint64(d.clock))) }

func (d *Decoder) uint(most uint64) uint64 {
	n := read(d, d.tokens.DecodeUint64)
	if n > most {
		d.failf("the number %d exceeds %d", n, most)
		return 0
	}
	return n
}

// bytes returns a part of the body, which the scan has shown to be there.
func (d *Decoder) bytes(most int) []byte {
	n := d.length(d.tokens.DecodeBytesLen, most)
	if n == 0 {
		return nil
	}
	rest := d.body[len(d.body)-d.in.Len():]
	d.in.Reset(rest[n:])
	return rest[:n]
}

func (d *Decoder) fields(want int) {
	if n := read(d, d.tokens.DecodeArrayLen); n != want {
		d.failf("an array has %d fields, not %d", n, want)
	}
}

func (d *Decoder) length(token func() (int, error), most int) int {
	n := read(d, token)
	if n < 0 || n > most {
		d.failf("the length %d is not within 0 and %d", n, most)
		return 0
	}
	return n
}

func (d *Decoder) failf(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

func read[T any](d *Decoder, token func() (T, error)) (value T) {
	if d.err == nil {
		value, d.err = token()
	}
	return value
}

func list[T any](d *Decoder, most int, item func() T) (items []T) {
	for n := d.length(d.tokens.DecodeArrayLen, most); n > 0 && d.err == nil; n-- {
		items = append(items, item())
	}
	return items
}
