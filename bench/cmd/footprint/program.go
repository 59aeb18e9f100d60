package main

import (
	"text/template"

	"github.com/kgen/kgen/bench/internal/report"
)

// A pair is the types of one cache.
type pair struct{ Key, Value string }

// No two pairs have one shape, so the compiler shares no generic code between them.
var pairs = []pair{{"uint64", "uint64"}, {"string", "[]byte"}, {"string", "string"}, {"int32", "*time.Time"}, {"[16]byte", "time.Time"}}

// A program makes a cache for each pair, and calls Set and Get.
type program struct {
	Generated bool
	Pairs     []pair
	Revision  int64 // makes the source new to the build cache

	samples [][]float64 // for each build, a figure for each of measures
}

func (p *program) figures() []float64 { return report.Columns(p.samples, report.Median) }

var source = template.Must(template.New("main.go").Parse(`package main

import (
	"fmt"
	"time"
{{- if and .Pairs (not .Generated)}}

	"github.com/kgen/kgen/generated/generic"
{{- end}}
)
{{if .Generated}}{{range $i, $p := .Pairs}}
//kgen:cache Cache{{$i}} key={{.Key}} value={{.Value}}
{{- end}}{{end}}

func main() {
	fmt.Println(time.Now(), int64({{.Revision}}))
{{- range $i, $p := .Pairs}}
	{
		c := {{if $.Generated}}NewCache{{$i}}WithDefaults{{else}}generic.NewWithDefaults[{{.Key}}, {{.Value}}]{{end}}()
		var key {{.Key}}
		var value {{.Value}}
		fmt.Println(c.Set(key, value, time.Hour))
		fmt.Println(c.Get(key))
	}
{{- end}}
}
`))
