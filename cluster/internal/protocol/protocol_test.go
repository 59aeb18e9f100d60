package protocol_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	. "github.com/kgen/kgen/cluster/internal/protocol"
)

func Example() {
	frame := NewEncoder().Append(nil, &Message{Kind: Get, Epoch: 7, Entry: Entry{Key: Prefix("c") + "k"}})
	fmt.Printf("% x\n", frame)
	// Output: 00 00 00 15 99 02 c2 00 07 00 96 c4 03 01 63 6b 00 00 00 00 c4 00 90 90 90
}

// samples returns a message of every kind, in the order of the fixture's lines.
func samples() []Message {
	const clock, epoch = 1_800_000_000_000_000_000, 0xfedcba9876543210
	version := hlc.Version{Time: clock - 1, Origin: 0x0123456789abcdef}
	key := Entry{Key: Prefix("users") + "ada"}
	stamped := Entry{Key: key.Key, Version: version}
	listed := Entry{Key: key.Key, State: Tombstone, Version: version}
	mark := Entry{Key: Prefix("users"), Version: version}
	messages := []Message{
		{Kind: Gossip, Entry: Entry{Value: []byte{0, 1, 2}}},
		{Kind: Get, Urgent: true, Epoch: epoch, Entry: key},
		{Kind: Peek, Epoch: epoch, Entry: key},
		{Kind: Fence, Epoch: epoch, Entry: stamped},
		{Kind: Put, Epoch: epoch, Entry: Entry{Key: key.Key, State: Live, Version: version, TTL: time.Hour, Value: []byte("Ada")}},
		{Kind: Repair, Entry: stamped, Numbers: []uint64{version.Origin}},
		{Kind: Acquire, Entry: stamped},
		{Kind: Renew, Entry: Entry{Key: key.Key, Version: version, TTL: time.Second}},
		{Kind: Clear, Epoch: epoch, Entry: mark},
		{Kind: Digest, Epoch: epoch, Numbers: []uint64{math.MaxUint64, 0, 63}},
		{Kind: Status, Exclusions: 2, Pages: []Page{{Partition: placement.Partitions - 1, Epoch: epoch}}},
		{Kind: List, Entry: Entry{Key: key.Key, Value: []byte(mark.Key)}, Pages: []Page{{Partition: 1, Epoch: epoch}}},
		{Kind: Fetch, Entries: []Entry{listed}},
		{Kind: OK, Entry: Entry{State: Live, Version: version, TTL: kgen.NoExpiration, Value: []byte("Ada")}},
		{Kind: OK, Entries: []Entry{mark}, Pages: []Page{
			{CopyState: Partial}, {Partition: 1, CopyState: Whole},
			{Partition: 2, CopyState: Voting, Watermark: clock - 2, UnknownBefore: clock - 3, More: true, Entries: []Entry{listed}},
		}},
		{Kind: Superseded}, {Kind: TooLarge}, {Kind: Taken}, {Kind: NotReady}, {Kind: Disagree},
		Refusal(os.ErrInvalid),
	}
	for i := range messages {
		messages[i].Clock = clock
	}
	return messages
}

func decode(frame []byte) (m Message, err error) {
	body, err := ReadFrame(bytes.NewReader(frame), nil, MaxFrame)
	if err == nil {
		err = NewDecoder().Decode(body, &m)
	}
	return m, err
}

// The fixture never changes: nodes of version 1 must go on understanding each other.
func TestVersion1(t *testing.T) {
	fixture, err := os.ReadFile("testdata/v1.hex")
	lines, want := strings.Fields(string(fixture)), samples()
	if err != nil || len(lines) != len(want) {
		t.Fatalf("the fixture has %d frames, for %d samples: %v", len(lines), len(want), err)
	}
	for i, line := range lines {
		frame, _ := hex.DecodeString(line)
		if got, err := decode(frame); err != nil || !reflect.DeepEqual(got, want[i]) {
			t.Errorf("frame %d decodes to %+v, %v; want %+v", i, got, err, want[i])
		}
		if got := NewEncoder().Append(nil, &want[i]); !bytes.Equal(got, frame) {
			t.Errorf("sample %d encodes to %x; want %s", i, got, line)
		}
		for end := range frame {
			if _, err := decode(frame[:end]); err == nil || HasFrame(frame[:end]) {
				t.Errorf("%d bytes of frame %d pass for all", end, i)
			}
		}
	}
}

func TestBadFramesAreRefusedInBoundedMemory(t *testing.T) {
	encode := func(m Message) []byte { return NewEncoder().Append(nil, &m) }
	manyEntries := make([]Entry, MaxItems/2+1)
	for want, frame := range map[string][]byte{
		"exceeds the limit":   {0xff, 0xff, 0xff, 0xff},
		"ends early":          {0x01, 0, 0, 0, 0x98},
		"nested deeper":       AppendFrame(nil, bytes.Repeat([]byte{0x91}, 2<<20)),
		"ends within a value": AppendFrame(nil, []byte{0xdd, 0x7f, 0xff, 0xff, 0xff}),
		"follow the msgpack":  AppendFrame(nil, append(encode(Message{})[4:], 0)),
		"has 0 fields":        AppendFrame(nil, []byte{0x90}),
		"2 exceeds 1":         encode(Message{Clock: 1, Entry: Entry{Version: hlc.Version{Time: 2}}}),
		"4096 exceeds":        encode(Message{Pages: []Page{{Partition: placement.Partitions}}}),
		"is negative":         encode(Message{Entry: Entry{TTL: -2}}),
		"length 66560":        encode(Message{Entry: Entry{Key: strings.Repeat("k", MaxKey+1024)}}),
		"length 16385":        encode(Message{Numbers: make([]uint64, MaxItems+1)}),
		"length 8193":         encode(Message{Pages: []Page{{Entries: manyEntries}, {Entries: manyEntries}}}),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := decode(frame)
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want %q", err, want)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > uint64(64*len(frame)+64<<10) {
			t.Errorf("%s: %d bytes of input took %d of memory", want, len(frame), used)
		}
	}
}

func FuzzFrame(f *testing.F) {
	for _, m := range samples() {
		f.Add(NewEncoder().Append(nil, &m))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, frame := range [][]byte{data, AppendFrame(nil, data[min(4, len(data)):])} {
			m, err := decode(frame)
			if err != nil {
				continue
			}
			if again, err := decode(NewEncoder().Append(nil, &m)); err != nil || !reflect.DeepEqual(again, m) {
				t.Errorf("%+v comes back as %+v, %v", m, again, err)
			}
		}
	})
}
