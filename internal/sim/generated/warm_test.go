package generated

import (
	"fmt"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// With any other hash, Warm would only waste time, and no result would show it.
func TestWarmLooksWhereTheCacheDoes(t *testing.T) {
	c, err := NewLRU(kgen.Config{MaxSize: 100, ShardCount: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if err := c.Set(7, struct{}{}, kgen.NoExpiration); err != nil {
		t.Fatal(err)
	}
	if c.locate(0).Index().First(indexHash(7)) == runtime.NoSlot {
		t.Error("the key is not filed under indexHash")
	}
}

func Example() {
	c, _ := NewTinyLFU(kgen.Config{MaxSize: 100, ShardCount: 1})
	defer c.Close()
	Warm(c, []uint32{1, 2, 3})
	fmt.Println(c.Size())
	// Output: 0
}
