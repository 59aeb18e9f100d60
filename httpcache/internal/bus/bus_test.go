package bus

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"testing"
)

// pipe carries messages to its one subscriber.
type pipe chan []byte

func (p pipe) Publish(_ context.Context, message []byte) error {
	p <- message
	return nil
}

func (pipe) Subscribe(ctx context.Context, _ func([]byte)) error {
	<-ctx.Done()
	return ctx.Err()
}

func Example() {
	transport := make(pipe, 1)
	link := Open(transport, func(Invalidation) {}, new(Counters))
	link.Send(Invalidation{Kind: Tag, Text: "prices"})
	published := link.Close()
	_, batch, err := decode(<-transport)
	fmt.Println(published, batch[0].Text, err)
	// Output: true prices <nil>
}

var (
	fixtureSender = sender{1, 2, 3, 4, 5, 6, 7, 8}
	fixtureBatch  = []Invalidation{{}, {Path, "/a", "in.test", "out.test"}, {Kind: PathPrefix, Text: "/b/"}, {Kind: Tag, Text: "\xff"}}
)

func TestVersion1(t *testing.T) {
	message, err := os.ReadFile("testdata/v1.message")
	if err != nil {
		t.Fatal(err)
	}
	if from, batch, err := decode(message); from != fixtureSender || !slices.Equal(batch, fixtureBatch) || err != nil {
		t.Errorf("it reads as %v, %v, %v", from, batch, err)
	}
	if got := encode(fixtureSender, fixtureBatch); !slices.Equal(got, message) {
		t.Errorf("it is written as %q", got)
	}
	for i := len(magic); i < len(message); i++ {
		changed := slices.Clone(message)
		changed[i]++
		for _, damaged := range [][]byte{message[:i], changed} {
			if _, _, err := decode(damaged); !errors.Is(err, errUnreadable) {
				t.Errorf("%q reads with the error %v", damaged, err)
			}
		}
	}
}

func TestLongInvalidationsSelectNoLess(t *testing.T) {
	long := strings.Repeat("a", maxMessageSize)
	for v, want := range map[Invalidation]Invalidation{
		{Kind: Path, Text: long, Host: "a"}: {Kind: PathPrefix, Text: long[:maxTextSize], Host: "a"},
		{Path, "/a", "a", long}:             {Kind: Path, Text: "/a"},
		{Kind: Tag, Text: long}:             {},
	} {
		if got := v.bounded(); got != want {
			t.Errorf("%.20v becomes %.20v", v, got)
		}
	}
}

// Close goes by this count, and may read it just as the publisher tries again.
func TestWhatIsTakenStaysPending(t *testing.T) {
	var l Link
	l.Send(fixtureBatch[1:]...)
	l.queue.take()
	if got := l.Pending(); got != 3 {
		t.Errorf("%d are pending; want 3", got)
	}
}

// The checksum is made right, so that the fuzzer gets past it.
func FuzzDecode(f *testing.F) {
	whole := encode(fixtureSender, fixtureBatch)
	f.Add(whole[:len(whole)-checksumSize])
	f.Add(append(whole[:headerSize:headerSize], 1, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1))
	f.Fuzz(func(t *testing.T, message []byte) {
		from, batch, err := decode(binary.BigEndian.AppendUint32(slices.Clone(message), crc32.ChecksumIEEE(message)))
		if err != nil {
			return
		}
		if again, same, err := decode(encode(from, batch)); again != from || !slices.Equal(same, batch) || err != nil {
			t.Errorf("%v reads back as %v, %v", batch, same, err)
		}
	})
}
