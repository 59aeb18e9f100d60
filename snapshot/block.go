package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/kgen/kgen/internal/backend/wire"
)

// A snapshot is the magic string and then blocks, the last of which is empty.
// A block is a msgpack bin 32 and a uint 64, the XXH64 of every byte of the
// snapshot before that integer. So a block cannot be dropped or moved unnoticed.
const (
	magic = "\xadkgen snapshot" // a msgpack string

	lengthSize   = 1 + 4
	checksumSize = 1 + 8

	// blockSize is the length from which a block takes no more entries.
	blockSize = 64 << 10
	// maxBlockSize leaves room for the largest entry to be the last one.
	maxBlockSize = 2*wire.MaxSize + 2*blockSize
)

func appendChecksum(dst []byte, sum *xxhash.Digest) []byte {
	return binary.BigEndian.AppendUint64(append(dst, msgpcode.Uint64), sum.Sum64())
}

type blockWriter struct {
	out     io.Writer // the destination, and sum
	sum     *xxhash.Digest
	scratch [checksumSize]byte
}

// newBlockWriter starts a snapshot.
func newBlockWriter(w io.Writer) (*blockWriter, error) {
	sum := xxhash.New()
	b := &blockWriter{out: io.MultiWriter(w, sum), sum: sum}
	_, err := io.WriteString(b.out, magic)
	return b, err
}

func (b *blockWriter) write(payload []byte) error {
	length := binary.BigEndian.AppendUint32(append(b.scratch[:0], msgpcode.Bin32), uint32(len(payload)))
	if _, err := b.out.Write(length); err != nil {
		return err
	}
	if _, err := b.out.Write(payload); err != nil {
		return err
	}
	_, err := b.out.Write(appendChecksum(b.scratch[:0], b.sum))
	return err
}

type blockReader struct {
	in      io.Reader // the source, copied to sum
	sum     *xxhash.Digest
	offset  int64
	payload bytes.Buffer
	framing bytes.Buffer
}

// newBlockReader checks that r starts like a snapshot.
func newBlockReader(r io.Reader) (*blockReader, error) {
	sum := xxhash.New()
	b := &blockReader{in: io.TeeReader(r, sum), sum: sum}
	start, err := b.take(&b.framing, int64(len(magic)))
	if !strings.HasPrefix(magic, string(start)) {
		return nil, fmt.Errorf("%w: not a snapshot: it starts with %q", ErrDamaged, start)
	}
	return b, err
}

// read returns the next block's payload, verified, and valid until the next call.
func (b *blockReader) read() ([]byte, error) {
	start := b.offset
	head, err := b.take(&b.framing, lengthSize)
	if err != nil {
		return nil, err
	}
	length := int64(binary.BigEndian.Uint32(head[1:]))
	if head[0] != msgpcode.Bin32 || length > maxBlockSize {
		return nil, fmt.Errorf("%w: the block at byte %d has no valid length", ErrDamaged, start)
	}
	payload, err := b.take(&b.payload, length)
	if err != nil {
		return nil, err
	}
	want := appendChecksum(make([]byte, 0, checksumSize), b.sum)
	got, err := b.take(&b.framing, checksumSize)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(got, want) {
		return nil, fmt.Errorf("%w: the block at byte %d fails its checksum", ErrDamaged, start)
	}
	return payload, nil
}

// take reads n bytes into buf, which grows only as they arrive: n is not
// verified yet. With an error it returns those that did.
func (b *blockReader) take(buf *bytes.Buffer, n int64) ([]byte, error) {
	buf.Reset()
	got, err := io.CopyN(buf, b.in, n)
	b.offset += got
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("%w: truncated after %d bytes", ErrDamaged, b.offset)
	}
	return buf.Bytes(), err
}

// end checks that the input holds nothing more.
func (b *blockReader) end() error {
	switch _, err := io.CopyN(io.Discard, b.in, 1); {
	case err == nil:
		return fmt.Errorf("%w: data follows the snapshot's end at byte %d", ErrDamaged, b.offset)
	case errors.Is(err, io.EOF):
		return nil
	default:
		return err
	}
}
