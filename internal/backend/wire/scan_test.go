package wire_test

import (
	"bytes"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/kgen/kgen/internal/backend/wire"
	"github.com/kgen/kgen/internal/test/tier"
)

// nested returns nil within depth arrays.
func nested(depth int) []byte { return append(bytes.Repeat([]byte{0x91}, depth), 0xc0) }

// allocated returns the bytes that f allocates.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestScanRefuses(t *testing.T) {
	for name, c := range map[string]struct{ data, want string }{
		"nothing":          {"", "ends within"},
		"unused code":      {"\x91\xc1", "0xc1 is not a msgpack code"},
		"trailing data":    {"\x01\x02\x03", "2 bytes follow"},
		"half a length":    {"\xda\x00", "ends within"},
		"half a pair":      {"\x81\x01", "ends within"},
		"largest map":      {"\xdf\xff\xff\xff\xff\x01", "ends within"},
		"largest ext":      {"\xc9\xff\xff\xff\xff\x01", "ends within"},
		"bytes used twice": {"\x92\x92\x01\x01", "ends within"},
		"too deep":         {string(nested(wire.MaxDepth + 1)), "limit of 1000"},
	} {
		t.Run(name, func(t *testing.T) { wantError(t, wire.Scan([]byte(c.data)), c.want) })
	}
	if err := wire.Scan(nested(wire.MaxDepth)); err != nil {
		t.Errorf("at the limit of depth: %v", err)
	}
}

// checkCut compares Cut with the library's way of skipping a value.
func checkCut(t *testing.T, data []byte) {
	first, rest, err := wire.Cut(data)
	if err != nil && strings.Contains(err.Error(), "limit") {
		return // the library has none
	}
	in := bytes.NewReader(data)
	skipErr := msgpack.NewDecoder(in).Skip()
	if (err == nil) != (skipErr == nil) {
		t.Fatalf("% x: Cut says %v, and the library %v", data, err, skipErr)
	}
	if err == nil && (len(rest) != in.Len() || len(first)+len(rest) != len(data) || wire.Scan(first) != nil) {
		t.Fatalf("% x: Cut gives % x and % x, and the library leaves %d bytes", data, first, rest, in.Len())
	}
}

func TestCutKnowsEveryCode(t *testing.T) {
	for code := range 256 {
		for _, length := range []string{"\x02", "\x00\x02", "\x00\x00\x00\x02"} {
			data := append([]byte{byte(code)}, length...)
			checkCut(t, data)
			checkCut(t, append(data, make([]byte, 1100)...))
		}
	}
}

func FuzzCut(f *testing.F) {
	f.Add([]byte("\x82\xa1a\x92\x01\xcb\x00\x00\x00\x00\x00\x00\x00\x00\xc4\x01b\xd6\xff\x00\x00\x00\x01\xc0"))
	f.Add([]byte("\xdc\x00\x02\xc7\x01\x05x\xde\x00\x01\xc2\xc3"))
	f.Add(nested(40))
	f.Fuzz(checkCut)
}

// checkCheap shows that data makes the library allocate, and a Codec not.
func checkCheap[T any](t *testing.T, data string, libraryMiB uint64) {
	t.Helper()
	var value T
	if got := allocated(func() { _ = msgpack.Unmarshal([]byte(data), &value) }); got < libraryMiB<<20 {
		t.Errorf("the library allocated %d bytes, want the hazard of %d MiB", got, libraryMiB)
	}
	codec := valueCodec[T](t)
	var err error
	if got := allocated(func() { _, err = codec.Decode([]byte(data)) }); err == nil || got > 1<<20 {
		t.Errorf("Decode allocated %d bytes and returned %v, want a cheap error", got, err)
	}
}

func TestFewBytesAllocateLittle(t *testing.T) {
	t.Run("binary length", func(t *testing.T) { checkCheap[[]byte](t, "\xc6\x08\x00\x00\x00", 128) })
	t.Run("array length", func(t *testing.T) { checkCheap[[]int64](t, "\xdd\x00\x20\x00\x00", 16) })
	// The next two are well-formed, so Scan alone would not stop them.
	t.Run("map within an extension", func(t *testing.T) {
		checkCheap[map[string]any](t, "\xc7\x05\x01\xdf\x00\x08\x00\x00", 16)
	})
	t.Run("nil for large elements", func(t *testing.T) {
		checkCheap[[][1 << 16]byte](t, "\xdc\x01\x00"+strings.Repeat("\xc0", 256), 16)
	})
}

// The library's overflow cannot be recovered from, so it happens in a child
// process, whose stack is capped to make that quick.
func TestDeepNestingIsAnError(t *testing.T) {
	tier.Slow(t)
	const childEnv = "WIRE_TEST_OVERFLOW"
	deep := nested(2 << 20)
	inputs := map[string][]byte{"arrays": deep, "unknown field": append([]byte("\x81\xa1x"), deep...)}
	type known struct{ A int }

	if name := os.Getenv(childEnv); name != "" {
		debug.SetMaxStack(16 << 20)
		defer func() { _ = recover() }()
		_ = msgpack.Unmarshal(inputs[name], map[string]any{"arrays": new(any), "unknown field": new(known)}[name])
		return
	}
	for name, data := range inputs {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestDeepNestingIsAnError$")
		child.Env = append(os.Environ(), childEnv+"="+name)
		if out, err := child.CombinedOutput(); err == nil || !bytes.Contains(out, []byte("stack overflow")) {
			t.Errorf("%s: the library ended with %v, want the hazard of a stack overflow", name, err)
		}
		_, err := valueCodec[any](t).Decode(data)
		wantError(t, err, "limit of 1000")
		_, err = valueCodec[known](t).Decode(data)
		wantError(t, err, "limit of 1000")
	}
}
