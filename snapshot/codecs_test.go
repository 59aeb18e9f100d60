package snapshot_test

import (
	"bytes"
	"errors"
	"math/big"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/generated/bytesbytes"
	"github.com/kgen/kgen/snapshot"
)

// An account is of no use to the built-in encoding.
type account struct{ name string }

var (
	accountCodec = codec.Funcs(
		func(dst []byte, a account) ([]byte, error) { return append(dst, a.name...), nil },
		func(data []byte) (account, error) { return account{string(data)}, nil })

	accounts = snapshot.Codecs[string, *account]{Value: codec.Funcs(
		func(dst []byte, a *account) ([]byte, error) { return append(dst, a.name...), nil },
		func(data []byte) (*account, error) { return &account{string(data)}, nil })}

	reversed = codec.Funcs(
		func(dst []byte, s string) ([]byte, error) { return append(dst, reverse([]byte(s))...), nil },
		func(data []byte) (string, error) { return string(reverse(slices.Clone(data))), nil })
)

func reverse(b []byte) []byte {
	slices.Reverse(b)
	return b
}

// A nullID is written as no bytes if it is NULL, and will not read none.
type nullID struct {
	id    byte
	valid bool
}

func (n nullID) MarshalBinary() ([]byte, error) {
	if !n.valid {
		return nil, nil
	}
	return []byte{n.id}, nil
}

func (n *nullID) UnmarshalBinary(data []byte) error {
	if len(data) != 1 {
		return errors.New("an ID is one byte")
	}
	*n = nullID{data[0], true}
	return nil
}

func savedWith[K, V any](t testing.TB, codecs snapshot.Codecs[K, V], cache kgen.Cache[K, V]) []byte {
	t.Helper()
	var out bytes.Buffer
	must(t, codecs.Save(&out, cache))
	return out.Bytes()
}

func TestCodecsForKeysAndValues(t *testing.T) {
	codecs := snapshot.Codecs[account, *account]{Key: accountCodec, Value: accounts.Value}
	var from, into list[account, *account]
	for _, name := range []string{"", "a", strings.Repeat("long", 20_000), "\xc1"} {
		from.entries = append(from.entries, kgen.Entry[account, *account]{Key: account{name}, Value: &account{name + name}, TTL: kgen.NoExpiration})
	}
	path := filepath.Join(t.TempDir(), "accounts")
	must(t, codecs.SaveFile(path, &from))
	must(t, codecs.LoadFile(path, &into))
	if !reflect.DeepEqual(into.entries, from.entries) {
		t.Errorf("got %.20v, want %.20v", into.entries, from.entries)
	}
}

func TestCodecMayReturnTheValuesOwnBytes(t *testing.T) {
	careless := codec.Funcs(
		func(_, b []byte) ([]byte, error) { return b, nil },
		func(data []byte) ([]byte, error) { return data, nil })
	codecs := snapshot.Codecs[[]byte, []byte]{Key: careless, Value: careless}
	from, into := newCache(t, bytesbytes.New, kgen.Config{}), newCache(t, bytesbytes.New, kgen.Config{})
	words := []string{"one", "two", "six"}
	for _, word := range words {
		must(t, from.Set([]byte(word), []byte(word), 0))
	}
	must(t, codecs.Load(bytes.NewReader(savedWith(t, codecs, from)), into))
	for _, word := range words {
		kept, _ := from.Get([]byte(word))
		if loaded, _ := into.Get([]byte(word)); string(kept) != word || string(loaded) != word {
			t.Errorf("%q is now %q, and was loaded as %q", word, kept, loaded)
		}
	}
}

func TestCodecsAndTypesMustMatch(t *testing.T) {
	withCodec := snapshot.Codecs[string, string]{Value: reversed}
	var into list[string, string]
	must(t, withCodec.Load(bytes.NewReader(saved(t, listOf("before"))), &into))
	if len(into.entries) != 1 || into.entries[0].Value != "before" {
		t.Errorf("a snapshot from before the codec gave %v", into.entries)
	}

	data := savedWith(t, withCodec, listOf("after"))
	wantError(t, errorOf(loadAs[string](t, data)), snapshot.ErrTypes, `was "codec:string" and is now "string"`)
	wantError(t, accounts.Load(bytes.NewReader(data), new(list[string, *account])), snapshot.ErrTypes, `is now "codec:*account"`)
	withCodec.Value = codec.Funcs(reversed.Append, func([]byte) (string, error) { panic("other format") })
	wantError(t, withCodec.Load(bytes.NewReader(data), &into), snapshot.ErrTypes, "other format")
}

func TestSaveFileKeepsWhatLoads(t *testing.T) {
	type codecs = snapshot.Codecs[string, string]
	broken := errors.New("broken")
	unwritable := codec.Funcs(func(dst []byte, _ string) ([]byte, error) { return dst, broken }, reversed.Decode)
	unreadable := codec.Funcs(reversed.Append, func([]byte) (string, error) { return "", broken })
	lossy := codec.Funcs(reversed.Append, func([]byte) (string, error) { return "other", nil })
	tenth := struct{ Rate *big.Float }{big.NewFloat(0.1)}

	path := previous(t)
	for want, err := range map[string]error{
		`key "k": broken`:                      codecs{Value: unwritable}.SaveFile(path, listOf("v")),
		"value codec cannot read what it":      codecs{Value: unreadable}.SaveFile(path, listOf("v")),
		"key codec cannot read what it":        codecs{Key: unreadable}.SaveFile(path, listOf("v")),
		"would not bring it back equal":        codecs{Key: lossy}.SaveFile(path, listOf("v")),
		"panic: runtime error":                 accounts.SaveFile(path, listOf[*account](nil)),
		`key "k": field Rate: big.Float would`: snapshot.SaveFile(path, listOf(tenth)),
		"nullID.id would come back changed":    snapshot.SaveFile(path, listOf(nullID{id: 1})),
	} {
		wantError(t, err, nil, want)
	}
	wantUntouched(t, path)
}
