package protocol_test

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// These bytes never change: they are the kinds that not every node of version 1 knows.
func TestVersion1Extensions(t *testing.T) {
	lease := protocol.Entry{Key: protocol.Prefix("c") + "k", Version: hlc.Version{Time: 5, Origin: 6}, TTL: time.Second}
	var got strings.Builder
	for _, m := range []protocol.Message{
		{Kind: protocol.Batch, Clock: 9, Entries: []protocol.Entry{lease, lease}, Numbers: []uint64{uint64(protocol.Fence), 7, 8}},
		{Kind: protocol.OK, Clock: 9, Entries: []protocol.Entry{{}, {}}, Numbers: []uint64{uint64(protocol.OK), uint64(protocol.NotReady)}},
		{Kind: protocol.Overdue, Clock: 9, Entry: lease},
		{Kind: protocol.List, Clock: 9, Pages: []protocol.Page{{Partition: 1, Epoch: 7, Watermark: 4}}},
	} {
		got.WriteString(hex.EncodeToString(protocol.NewEncoder().Append(nil, &m)) + "\n")
	}
	fixture, err := os.ReadFile("testdata/v1-extensions.hex")
	if strings.ReplaceAll(string(fixture), "\r", "") != got.String() {
		t.Errorf("the frames are\n%swant\n%s%v", got.String(), fixture, err)
	}
}
