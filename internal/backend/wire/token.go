package wire

import (
	"bytes"
	"fmt"

	"github.com/vmihailenco/msgpack/v5"
)

// An encoder writes tokens, and keeps the value that they make within the limits.
type encoder struct {
	*msgpack.Encoder
	out   bytes.Buffer
	start int // where in out the value began
	depth int // open arrays and maps

	verifier *decoder // reads back what a marshaler wrote
}

func newEncoder() *encoder {
	e := &encoder{verifier: newDecoder()}
	e.Encoder = msgpack.NewEncoder(&e.out)
	return e
}

// checkSize returns an error unless the value can take n more bytes.
func (e *encoder) checkSize(n int) error {
	if n > MaxSize-(e.out.Len()-e.start) {
		return errTooBig
	}
	return nil
}

// nest writes an array or map of length n, whose contents fill writes. Its
// limits are what stops a cycle, or a value that shares its parts many times over.
func (e *encoder) nest(f family, n int, fill func() error) error {
	if e.depth == MaxDepth {
		return errTooDeep
	}
	if err := e.checkSize(n); err != nil {
		return err
	}
	open := e.EncodeArrayLen
	if f == familyMap {
		open = e.EncodeMapLen
	}
	if err := open(n); err != nil {
		return err
	}
	e.depth++
	err := fill()
	e.depth--
	return err
}

func (e *encoder) string(s string) error {
	if err := e.checkSize(len(s)); err != nil {
		return err
	}
	return e.EncodeString(s)
}

// binary writes b as binary data, even if it is nil.
func (e *encoder) binary(b []byte) error {
	if err := e.checkSize(len(b)); err != nil {
		return err
	}
	if b == nil {
		b = []byte{}
	}
	return e.EncodeBytes(b)
}

// raw writes a value that is already encoded.
func (e *encoder) raw(value []byte) error {
	if err := scan(value, MaxDepth-e.depth); err != nil {
		return fmt.Errorf("a marshaler's output is unreadable: %w", err)
	}
	_, err := e.out.Write(value)
	return err
}

// A decoder reads the tokens of data that has passed Scan. Unlike the library's
// it converts nothing: not nil to zero, and not an extension to the map that
// its payload, which Scan has not looked into, might be taken for.
type decoder struct {
	*msgpack.Decoder
	in   bytes.Reader
	data []byte
}

func newDecoder() *decoder {
	d := new(decoder)
	d.Decoder = msgpack.NewDecoder(&d.in) // a ByteScanner, so it does not read ahead
	return d
}

// reset makes data the bytes not yet read.
func (d *decoder) reset(data []byte) {
	d.data = data
	d.in.Reset(data)
}

// rest returns the bytes not yet read.
func (d *decoder) rest() []byte { return d.data[len(d.data)-d.in.Len():] }

// next returns the family of the next token.
func (d *decoder) next() family { return formats[d.rest()[0]].family }

func (d *decoder) expect(want family) error {
	if got := d.next(); got != want {
		return fmt.Errorf("found %v in place of %v", got, want)
	}
	return nil
}

// open reads the length of an array or map.
func (d *decoder) open(f family) (int, error) {
	if err := d.expect(f); err != nil {
		return 0, err
	}
	if f == familyMap {
		return d.DecodeMapLen()
	}
	return d.DecodeArrayLen()
}

// openExactly reads the length of an array or map, which must be want.
func (d *decoder) openExactly(f family, want int) error {
	n, err := d.open(f)
	if err == nil && n != want {
		return fmt.Errorf("found %v of length %d in place of %d", f, n, want)
	}
	return err
}

// payload reads a string or binary data, and returns its bytes uncopied.
func (d *decoder) payload(f family) ([]byte, error) {
	if err := d.expect(f); err != nil {
		return nil, err
	}
	_, n, body, err := head(d.rest())
	d.reset(body[n:])
	return body[:n], err
}

func (d *decoder) binary() ([]byte, error) { return d.payload(familyBinary) }

// raw reads a whole value, and returns its encoding uncopied.
func (d *decoder) raw() ([]byte, error) {
	value, rest, err := Cut(d.rest())
	d.reset(rest)
	return value, err
}
