package snapshot_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"log"
	"time"

	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/generated/uint64bytes"
	"github.com/kgen/kgen/snapshot"
)

func Example() {
	before := stringstring.NewWithDefaults()
	defer before.Close()
	if err := before.Set("greeting", "hello", time.Hour); err != nil {
		log.Fatal(err)
	}
	var saved bytes.Buffer
	if err := snapshot.Save(&saved, before); err != nil {
		log.Fatal(err)
	}

	after := stringstring.NewWithDefaults()
	defer after.Close()
	if err := snapshot.Load(bytes.NewReader(saved.Bytes()), after); err != nil {
		log.Fatal(err)
	}
	fmt.Println(after.Get("greeting"))

	other := uint64bytes.NewWithDefaults()
	defer other.Close()
	fmt.Println(snapshot.Load(&saved, other))
	// Output:
	// hello true
	// snapshot: load: saved with other types: "key" was "string" and is now "uint64"
}

func ExampleCodecs() {
	codecs := snapshot.Codecs[string, string]{Value: codec.Funcs(
		func(dst []byte, value string) ([]byte, error) { return hex.AppendEncode(dst, []byte(value)), nil },
		func(data []byte) (string, error) {
			value, err := hex.AppendDecode(nil, data)
			return string(value), err
		},
	)}

	before, after := stringstring.NewWithDefaults(), stringstring.NewWithDefaults()
	defer before.Close()
	defer after.Close()
	if err := before.Set("greeting", "hello", time.Hour); err != nil {
		log.Fatal(err)
	}
	var saved bytes.Buffer
	if err := codecs.Save(&saved, before); err != nil {
		log.Fatal(err)
	}
	if err := codecs.Load(&saved, after); err != nil {
		log.Fatal(err)
	}
	fmt.Println(after.Get("greeting"))
	// Output: hello true
}
