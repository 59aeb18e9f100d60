package sim

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/sim/trace"
	"github.com/kgen/kgen/templates"
)

func TestEveryTemplateIsSimulated(t *testing.T) {
	files, err := fs.Glob(templates.Sources, "policy_*.go")
	if err != nil {
		t.Fatal(err)
	}
	var want []string
	for _, file := range files {
		name := strings.TrimSuffix(strings.TrimPrefix(file, "policy_"), ".go")
		if name != directive.CustomPolicy && !strings.HasSuffix(name, "_test") {
			want = append(want, name)
		}
	}
	if got := slices.Sorted(slices.Values(Policies())); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v; each needs a directive in generated/doc.go and a line in policies.go", got, want)
	}
}

func mixedTrace() trace.Trace {
	return trace.Synthesize(1, 1500, trace.Zipf(1000, 0.9), trace.Loop(150), trace.Recent(0.3, 40))
}

func run(t *testing.T, tr trace.Trace, opts Options) Result {
	t.Helper()
	result, err := Run(tr, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestRun(t *testing.T) {
	tr := mixedTrace()
	opts := Options{Sizes: []int64{1 << 30, 100, 1, 100}, Progress: new(Progress)}
	result := run(t, tr, opts)
	if !slices.Equal(result.Sizes, []int64{1, 100, 1 << 30}) || int(opts.Progress.Done.Load()) != 3*len(policies) {
		t.Errorf("sizes %v, %d replays", result.Sizes, opts.Progress.Done.Load())
	}
	repeats := len(tr.Keys) - len(slices.Compact(slices.Clone(tr.Keys)))
	for i, curve := range result.Policies {
		if curve.Hits[0] != repeats || curve.Hits[1] > result.Optimum.Hits[1] || curve.Hits[2] != len(tr.Keys)-tr.Distinct {
			t.Errorf("%s has hits %v; the optimum has %v, and %d keys come twice running", curve.Name, curve.Hits, result.Optimum.Hits, repeats)
		}
		if i > 0 && curve.Mean > result.Policies[i-1].Mean {
			t.Errorf("%s is out of order", curve.Name)
		}
	}
	if again := run(t, tr, opts); !reflect.DeepEqual(again, result) {
		t.Errorf("one run gave\n%v\nand the next\n%v", result, again)
	}
}

func TestPreviewChangesNoResult(t *testing.T) {
	tr := mixedTrace()
	opts := Options{Sizes: []int64{100, 50}, Policies: []string{"adaptive", "ttl"}}
	want := run(t, tr, opts)
	for _, previewed := range []int{1, 1000, len(tr.Keys)} {
		got, err := ReadAndRun(func(preview func([]uint32)) (trace.Trace, error) {
			for keys := range slices.Chunk(tr.Keys[:previewed], 99) {
				preview(keys)
			}
			return tr, nil
		}, opts)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("after a preview of %d keys: got %v, %v, want %v", previewed, got, err, want)
		}
	}
}

func TestFailedReadEndsThePreview(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails if a goroutine is left
		_, err := ReadAndRun(func(preview func([]uint32)) (trace.Trace, error) {
			preview([]uint32{0, 1})
			return trace.Trace{}, io.ErrUnexpectedEOF
		}, Options{Sizes: []int64{1}})
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("got %v", err)
		}
	})
}

func TestQueuesMatchDefinition(t *testing.T) {
	const size = 100
	tr := mixedTrace()
	for name, hitReorders := range map[string]bool{"LRU": true, "fifo": false} {
		var queue []uint32
		want := 0
		for _, key := range tr.Keys {
			i := slices.Index(queue, key)
			if i < 0 {
				queue = append(queue[max(0, len(queue)+1-size):], key)
				continue
			}
			if want++; hitReorders {
				queue = append(slices.Delete(queue, i, i+1), key)
			}
		}
		if got := run(t, tr, Options{Sizes: []int64{size}, Policies: []string{name}}).Policies[0].Hits[0]; got != want {
			t.Errorf("%s: %d hits, want %d", name, got, want)
		}
	}
}

func TestTieGoesToTheDefault(t *testing.T) {
	result := run(t, trace.Synthesize(1, 10, trace.Loop(2)), Options{Sizes: []int64{2}, Policies: []string{"lru", "adaptive"}})
	if best := result.advice().Policy; best != "adaptive" {
		t.Errorf("the advice is %q", best)
	}
}

func TestOnlyAWorthwhileLeadUnseatsTheDefault(t *testing.T) {
	curve := func(name string, mean float64) Curve {
		return Curve{Name: name, Hits: []int{1}, HitRatios: []float64{mean}, Mean: mean}
	}
	for _, test := range []struct {
		arc, adaptive float64
		want          string
	}{
		{40.03, 40, "Use adaptive, the default: arc leads by 0.03 points, too little"},
		{40.59, 40.1, "Use adaptive, the default: arc leads by 0.49"},
		{40.6, 40.1, "Use arc, whose mean is 0.50 points above"},
		{98.19, 98, "Use adaptive"},
		{98.2, 98, "Use arc"},
		{99.99, 99.96, "Use adaptive"},
	} {
		var b strings.Builder
		Result{Accesses: 2, Distinct: 1, Sizes: []int64{1}, Policies: []Curve{curve("arc", test.arc), curve("adaptive", test.adaptive)}}.writeAdvice(&b)
		if !strings.HasPrefix(b.String(), test.want) {
			t.Errorf("%v against %v: got %q, want %q", test.arc, test.adaptive, &b, test.want)
		}
	}
}

func TestDefaultSizes(t *testing.T) {
	for _, test := range []struct {
		log  Result
		want []int64
	}{
		{Result{Distinct: 1_000_000, WorkingSet: 50_000}, []int64{1000, 3000, 10_000, 30_000, 100_000}},
		{Result{Distinct: 1011, WorkingSet: 1011}, []int64{100, 200, 300, 600, 2000}}, // a loop fits the last
		{Result{Distinct: 304, WorkingSet: 300}, []int64{30, 50, 100, 200, 400}},
		{Result{Distinct: 1e6, Bytes: 1e12, DistinctBytes: 1e10, WorkingSet: 500 << 20}, []int64{10 << 20, 30 << 20, 100 << 20, 300 << 20, 1000 << 20}},
	} {
		if got := test.log.defaultSizes(); !slices.Equal(got, test.want) {
			t.Errorf("%+v: got %v, want %v", test.log, got, test.want)
		}
	}
	if got := run(t, trace.Synthesize(1, 1, trace.Scan()), Options{}).Sizes; !slices.Equal(got, []int64{1}) {
		t.Errorf("one key has the sizes %v", got)
	}
}

func TestSVG(t *testing.T) {
	for _, result := range []Result{
		run(t, mixedTrace(), Options{Sizes: []int64{10, 100}, Policies: []string{"lru", "fifo"}}),
		run(t, sizedTrace(), Options{Policies: []string{"lru"}}),
		run(t, trace.Synthesize(1, 5, trace.Scan()), Options{}),                                // one size, and all 0%
		run(t, trace.Synthesize(1, 30_000, trace.Loop(1)), Options{Policies: []string{"lru"}}), // all 100%
	} {
		picture := Report{Source: "<a&b>\xff\x01", Result: result}.SVG()
		decoder := xml.NewDecoder(bytes.NewReader(picture))
		var err error
		for err == nil {
			_, err = decoder.Token()
		}
		dots, want := bytes.Count(picture, []byte("<circle")), len(result.Sizes)*len(result.curves())
		if !errors.Is(err, io.EOF) || dots != want || bytes.Contains(picture, []byte("NaN")) {
			t.Errorf("%v; %d dots, want %d, in\n%s", err, dots, want, picture)
		}
	}
}
