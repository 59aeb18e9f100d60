package snapshot_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/snapshot"
)

// assemble frames payloads as docs/snapshots.md says, with good checksums.
func assemble(payloads ...[]byte) []byte {
	data := []byte("\xadkgen snapshot")
	for _, payload := range payloads {
		data = append(binary.BigEndian.AppendUint32(append(data, 0xc6), uint32(len(payload))), payload...)
		data = binary.BigEndian.AppendUint64(append(data, 0xcf), xxhash.Sum64(data))
	}
	return data
}

// payloadsOf takes a snapshot apart with nothing but a msgpack decoder.
func payloadsOf(t testing.TB, data []byte) (payloads [][]byte) {
	in := bytes.NewReader(data)
	d := msgpack.NewDecoder(in)
	must(t, d.Skip())
	for in.Len() > 0 {
		var payload []byte
		must(t, d.DecodeMulti(&payload, new(uint64)))
		payloads = append(payloads, payload)
	}
	return payloads
}

func TestFormatIsAsDocumented(t *testing.T) {
	data := saved(t, listOf([]int{1, 300}))
	payloads := payloadsOf(t, data)
	if len(payloads) != 3 || !bytes.Equal(assemble(payloads...), data) {
		t.Fatalf("the framing of %q is not as documented", data)
	}
	var version int
	var header map[string]any
	must(t, msgpack.NewDecoder(bytes.NewReader(payloads[0])).DecodeMulti(&version, &header))
	want := map[string]any{
		"key": map[string]any{"key": "string"}, "value": map[string]any{"value": "[]int"},
		"saved": header["saved"].(time.Time),
	}
	if version != 1 || !reflect.DeepEqual(header, want) {
		t.Errorf("got version %d and the header %v", version, header)
	}
	if string(payloads[1]) != "\xa1k\x92\x01\xcd\x01\x2c\xff" || len(payloads[2]) > 0 {
		t.Errorf("got the blocks %q", payloads[1:])
	}
}

// wantRefused checks the error for data, and the state in which it leaves a cache.
func wantRefused(t *testing.T, data []byte, target error, text string) {
	t.Helper()
	cache := empty(t)
	wantError(t, snapshot.Load(bytes.NewReader(data), cache), target, text)
	must(t, cache.Set(1<<40, valueFor(1<<40), 0))
	wantRightValues(t, cache)
}

func TestDamageAtEveryByte(t *testing.T) {
	tier.Slow(t)
	data := saved(t, filled(t, 2))
	for i := range data {
		wantRefused(t, data[:i], snapshot.ErrDamaged, "truncated after")
		flipped := slices.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		wantRefused(t, flipped, snapshot.ErrDamaged, "")
	}
}

func TestBadInput(t *testing.T) {
	data := saved(t, filled(t, 2000))
	p := payloadsOf(t, data)
	v2 := append([]byte{2}, p[0][1:]...)
	upTo := func(blocks int) int { return len(assemble(p[:blocks]...)) }
	for name, c := range map[string]struct {
		data   []byte
		target error
		text   string
	}{
		"text file":       {[]byte("hello\n"), snapshot.ErrDamaged, `not a snapshot: it starts with "hello\n"`},
		"trailing data":   {slices.Concat(data, []byte("\n")), snapshot.ErrDamaged, "data follows"},
		"dropped block":   {slices.Concat(data[:upTo(2)], data[upTo(3):]), snapshot.ErrDamaged, "fails its checksum"},
		"repeated block":  {slices.Concat(data[:upTo(3)], data[upTo(2):]), snapshot.ErrDamaged, "fails its checksum"},
		"no last block":   {data[:upTo(len(p)-1)], snapshot.ErrDamaged, "truncated"},
		"huge length":     {append(assemble(p[0]), "\xc6\xff\xff\xff\xff"...), snapshot.ErrDamaged, "no valid length"},
		"later version":   {assemble([]byte("\x03\xc1 anything")), snapshot.ErrVersion, "version 3: this release of kgen reads versions 1 to 2"},
		"version 0":       {assemble([]byte("\x00")), snapshot.ErrVersion, "version 0"},
		"no span":         {assemble(v2, []byte("\x01\xc0\xff"), nil), snapshot.ErrDamaged, "entry 1"},
		"negative span":   {assemble(v2, []byte("\x01\xc0\xff\xfe"), nil), snapshot.ErrDamaged, "a span of -2ns"},
		"text for a span": {assemble(v2, []byte("\x01\xc0\xff\xa0"), nil), snapshot.ErrDamaged, "a string in place of an integer"},
		"no header":       {assemble(nil), snapshot.ErrDamaged, "version"},
		"bad header":      {assemble([]byte("\x01\x80"), nil), snapshot.ErrDamaged, "header"},
		"half an entry":   {assemble(p[0], []byte("\x01\xc4\x00"), nil), snapshot.ErrDamaged, "entry 1"},
		"false length":    {assemble(p[0], []byte("\x01\xc6\x08\x00\x00\x00"), nil), snapshot.ErrDamaged, "ends within a value"},
		"deep nesting":    {assemble(p[0], bytes.Repeat([]byte{0x91}, 2000), nil), snapshot.ErrDamaged, "limit of 1000"},
		"negative key":    {assemble(p[0], []byte("\xff\xc0\xff"), nil), snapshot.ErrTypes, "outside the range of uint64"},
	} {
		t.Run(name, func(t *testing.T) { wantRefused(t, c.data, c.target, c.text) })
	}
}

func TestFalseBlockLengthAllocatesLittle(t *testing.T) {
	data, cache := append(assemble(), "\xc6\x40\x00\x00\x00"...), empty(t)
	var err error
	if got := allocated(func() { err = snapshot.Load(bytes.NewReader(data), cache) }); got > 1<<20 {
		t.Errorf("allocated %d bytes", got)
	}
	wantError(t, err, snapshot.ErrDamaged, "truncated")
}

// FuzzLoad feeds Load raw bytes, and blocks that have been given good checksums
// so that they reach the decoder.
func FuzzLoad(f *testing.F) {
	type cache = list[fixtureKey, fixtureValue]
	data := saved(f, &cache{entries: fixtureEntries()[:2]})
	p := payloadsOf(f, data)
	f.Add(data, []byte{})
	f.Add(p[0], p[1])
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, data := range [][]byte{first, assemble(first, second, nil), assemble(p[0], second, nil)} {
			var into cache
			err := snapshot.Load(bytes.NewReader(data), &into)
			if err != nil && !errors.Is(err, snapshot.ErrDamaged) && !errors.Is(err, snapshot.ErrVersion) && !errors.Is(err, snapshot.ErrTypes) {
				t.Fatalf("no cause is named in %v", err)
			}
			for _, e := range into.entries {
				if e.TTL <= 0 && e.TTL != kgen.NoExpiration {
					t.Fatalf("stored an entry for %v", e.TTL)
				}
			}
			saved(t, &into)
		}
	})
}
