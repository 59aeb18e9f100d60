package trace

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A fieldScanner gives visit each field of a line that names its own, and reports
// whether the line is well formed. A name is valid only during the visit.
type fieldScanner func(line []byte, visit func(name, value []byte)) bool

// names returns the names of the fields in the sample, each once.
func (s sample) names(scan fieldScanner) (names row) {
	const most = 1000
	seen := make(map[string]bool)
	for _, line := range s.lines {
		scan(line, func(name, _ []byte) {
			if !seen[string(name)] && len(names) < most {
				seen[string(name)] = true
				names = append(names, bytes.Clone(name))
			}
		})
	}
	return names
}

// A record gathers the fields of one line that make an access.
type record struct {
	keyNames             []string
	sizeName, methodName string
	likelyMethod         string // a field with no usual name, whose values are methods

	key           row
	size, message []byte
	method        verb
	hasMethod     bool // the line has the field methodName
}

func newRecord(names row, opts Options) *record {
	// A field that the sample lacks may yet come.
	spell := func(field string) string {
		if i := names.first(field); i != absent {
			return string(names[i])
		}
		return field
	}
	r := &record{keyNames: Options{Key: cmp.Or(opts.Key, "key")}.keyFields(), sizeName: spell(opts.Bytes), methodName: spell(opts.methodField())}
	for i, field := range r.keyNames {
		r.keyNames[i] = spell(field)
	}
	r.key = make(row, len(r.keyNames))
	return r
}

func (r *record) reset() {
	clear(r.key)
	r.size, r.message, r.method, r.hasMethod = nil, nil, unknownVerb, false
}

func (r *record) visit(name, value []byte) {
	if len(name) == 0 {
		return
	}
	if string(name) == r.likelyMethod {
		r.method = cmp.Or(r.method, verbOf(value))
	}
	isKey := false
	for i, want := range r.keyNames {
		if string(name) == want {
			r.key[i], isKey = value, true
		}
	}
	switch {
	case string(name) == r.sizeName:
		r.size = value
	case string(name) == r.methodName:
		r.method, r.hasMethod = verbOf(value), true
	case isKey:
	case string(name) == "msg" || string(name) == "message":
		r.message = value
	case r.methodName == "" && r.method != readVerb && isMethodName(name):
		r.method = cmp.Or(verbOf(value), r.method)
	}
}

func (r *record) lacksKey() bool {
	return slices.ContainsFunc(r.key, func(field []byte) bool { return field == nil })
}

// findMethod returns the field that has reads and writes in nearly all the sampled
// lines with a key, unless a usual name tells them apart already.
func (r *record) findMethod(s sample, scan fieldScanner) string {
	known, reads, lines := map[string]int{}, map[string]bool{}, 0
	for _, line := range s.lines {
		r.reset()
		if !scan(line, r.visit) || r.lacksKey() {
			continue
		}
		if r.method != unknownVerb {
			return ""
		}
		lines++
		scan(line, func(name, value []byte) {
			if v := verbOf(value); v != unknownVerb && len(value) > 1 && !slices.Contains(r.keyNames, string(name)) {
				known[string(name)]++
				reads[string(name)] = reads[string(name)] || v == readVerb
			}
		})
	}
	for _, name := range s.names(scan) {
		if reads[string(name)] && 4*known[string(name)] > 3*lines {
			return string(name)
		}
	}
	return ""
}

// parseRecords reads a log whose lines name their fields.
func (p *parser) parseRecords(s sample, scan fieldScanner) error {
	names := s.names(scan)
	if len(names) > 0 {
		p.fieldList = fmt.Sprintf("; the fields are %.600s", bytes.Join(names, []byte(", ")))
	}
	r := newRecord(names, p.opts)
	if p.opts.Method == "" {
		r.likelyMethod = r.findMethod(s, scan)
	}
	p.describeKey(fmt.Sprintf(`field "%s"`, strings.Join(r.keyNames, `" with field "`)))
	visit := r.visit
	return p.parseLog(func(line []byte) error {
		r.reset()
		switch {
		case !scan(line, visit):
			p.stray(reasonStray)
		case r.lacksKey():
			p.skip(reasonNoKey)
			p.notePartialKey(r)
		case r.methodName != "" && !r.hasMethod:
			p.skip(reasonNoMethod)
		case !p.isRead(r.method):
			p.skip(reasonWrite)
		case p.builder.accesses < sampleLines && wrapsLogLine(r.key[0]):
			return errors.New("the key's field holds a whole line of another log; extract those lines, as with jq -j .log, and pipe them in")
		default:
			p.countMessage(r.message)
			return p.addFields(r.key, r.size)
		}
		return nil
	})
}

// notePartialKey warns of a read that has only some of the key's fields. Some
// loggers leave out an empty field, such as a query, and the rest is then a skewed sample.
func (p *parser) notePartialKey(r *record) {
	if r.method != readVerb || r.key.filled() == 0 {
		return
	}
	missing := r.keyNames[slices.IndexFunc(r.key, func(field []byte) bool { return field == nil })]
	p.note("Reads that have a part of the key, but not %q, were skipped. If the log leaves that field out when it is empty, fill it in first.", missing)
}

func wrapsLogLine(field []byte) bool {
	return bytes.HasSuffix(field, []byte("\n")) && isLogLine(field) || isAccessLog(field)
}

// fewMessages is the most different messages that are counted.
const fewMessages = 16

func (p *parser) countMessage(message []byte) {
	if len(message) == 0 || p.builder.accesses >= messageSample {
		return
	}
	if p.messages == nil {
		p.messages = make(map[string]int)
	}
	if len(p.messages) < fewMessages || p.messages[string(message)] > 0 {
		p.messages[string(message)]++
	}
}

// messageSample is the number of accesses whose messages are counted.
const messageSample = 10_000

// noteMessages warns of a service that logs a request as it starts and again as
// it ends, which makes every second line a hit.
func (p *parser) noteMessages() {
	common := slices.DeleteFunc(slices.Sorted(maps.Keys(p.messages)), func(message string) bool {
		return p.messages[message] <= max(1, min(p.builder.accesses, messageSample)/5)
	})
	if len(common) > 1 {
		p.note("Keys come with the messages %.40q and %.40q. If one request logs both, its second line counts as a hit: keep one with grep.",
			common[0], common[1])
	}
}
