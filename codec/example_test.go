package codec_test

import (
	"fmt"
	"log"
	"math/big"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/generated/uint64bytes"
)

func ExampleForValue() {
	type Point struct{ X, Y int }
	points, err := codec.ForValue[Point]()
	if err != nil {
		log.Fatal(err)
	}
	data, err := points.Append(nil, Point{1, 2})
	fmt.Printf("%q %v\n", data, err)
	fmt.Println(points.Decode(data))
	// Output:
	// "\x82\xa1X\x01\xa1Y\x02" <nil>
	// {1 2} <nil>
}

func ExampleJSON() {
	type User struct {
		Name string `json:"name"`
	}
	users, err := codec.JSON[User]()
	if err != nil {
		log.Fatal(err)
	}
	data, err := users.Append(nil, User{Name: "root"})
	fmt.Println(string(data), err)
	// Output: {"name":"root"} <nil>
}

func ExampleWeigher() {
	keys, err := codec.ForKey[uint64]()
	if err != nil {
		log.Fatal(err)
	}
	values, err := codec.ForValue[[]byte]()
	if err != nil {
		log.Fatal(err)
	}
	cache, err := uint64bytes.New(kgen.Config{MaxCost: 1 << 20}, codec.Weigher(keys, values))
	if err != nil {
		log.Fatal(err)
	}
	defer cache.Close()

	err = cache.Set(42, []byte("hello"), kgen.NoExpiration)
	fmt.Println(cache.Cost(), err)
	// Output: 7 <nil>
}

func ExampleLenientJSON() {
	type User struct{ Name string }
	users, err := codec.LenientJSON[User]()
	if err != nil {
		log.Fatal(err)
	}
	// Written by a later version of the program.
	fmt.Println(users.Decode([]byte(`{"Name":"root","Email":"root@example.com"}`)))
	// Output: {root} <nil>
}

func ExampleFuncs() {
	// Gob keeps the precision of a big.Float, which its text does not.
	rates := codec.Funcs(
		func(dst []byte, rate *big.Float) ([]byte, error) {
			data, err := rate.GobEncode()
			return append(dst, data...), err
		},
		func(data []byte) (*big.Float, error) {
			rate := new(big.Float)
			return rate, rate.GobDecode(data)
		},
	)
	data, err := rates.Append(nil, big.NewFloat(0.1))
	if err != nil {
		log.Fatal(err)
	}
	back, err := rates.Decode(data)
	fmt.Println(back, back.Prec(), err)
	// Output: 0.1 53 <nil>
}
