package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// A Format is a way to write accesses as text.
type Format string

// The formats that [Read] understands.
const (
	Lines     Format = "lines" // a key on each line
	Table     Format = "csv"   // cells between commas, tabs, semicolons, bars or spaces
	ARC       Format = "arc"   // "first count x y" stands for count keys from first on
	AccessLog Format = "log"   // a web server's common or combined log
)

// Options tell [Read] what it cannot or should not work out from the text.
// Its errors refer to them as the flags -format and -key.
type Options struct {
	// Format is detected if it is empty.
	Format Format
	// Column is the name of a table's key column, or its number from 1.
	Column string
	// Preview, if not nil, gets the trace's keys piece by piece as they are read,
	// from another goroutine. It may keep them, but must not change them.
	Preview func(keys []uint32)
}

// Validate reports options that no input could satisfy.
func (o Options) Validate() error {
	if !slices.Contains([]Format{"", Lines, Table, ARC, AccessLog}, o.Format) {
		return fmt.Errorf("unknown format %q; use lines, csv, arc or log", o.Format)
	}
	if o.Column != "" && o.Format != "" && o.Format != Table {
		return fmt.Errorf("-key chooses a column of a table, and -format %s has none", o.Format)
	}
	if number, err := strconv.Atoi(o.Column); err == nil && number < 1 {
		return fmt.Errorf("there is no column %d; columns are numbered from 1", number)
	}
	return nil
}

// A Reading says how a text was understood, so that its owner can check that.
type Reading struct {
	Format Format `json:"format"`
	// Key says what was taken as the key, as in `column 5, "lbn"`.
	Key string `json:"key"`
	// FirstKey is the key of the first access, which is on line FirstLine.
	FirstKey  string `json:"first_key"`
	FirstLine int    `json:"first_line"`
	// Skipped lists the lines, other than blank ones and headers, that gave no access.
	Skipped []Skip `json:"skipped,omitempty"`
}

// A Skip counts the lines that were left out for one reason.
type Skip struct {
	Reason    string `json:"reason"`
	Lines     int    `json:"lines"`
	FirstLine int    `json:"first_line"`
}

const (
	// maxAccesses keeps positions within 32 bits.
	maxAccesses = 1 << 30
	// sampleBytes and sampleLines bound the start of the text from which its
	// layout is worked out.
	sampleBytes = 2 * maxLine
	sampleLines = 200
)

// Read reads a trace from text, which may be gzipped. It tells keys apart by a
// 64-bit hash, so that their length costs no memory: among ten million keys,
// the chance that any two are confused is three in a million.
func Read(r io.Reader, opts Options) (Trace, Reading, error) { return read(r, opts, maxAccesses) }

func read(r io.Reader, opts Options, limit int) (Trace, Reading, error) {
	if err := opts.Validate(); err != nil {
		return Trace{}, Reading{}, err
	}
	r, err := decode(r)
	if err != nil {
		return Trace{}, Reading{}, err
	}
	head, r, err := peek(r, sampleBytes)
	if err != nil {
		return Trace{}, Reading{}, readError(err)
	}
	p := &parser{lines: newLineScanner(r), builder: builder{preview: opts.Preview}, limit: limit}
	defer p.builder.background.Wait()
	if err := p.parse(head, opts); err != nil {
		return Trace{}, Reading{}, err
	}
	if p.builder.accesses == 0 {
		if skipped := p.reading.Skipped; len(skipped) > 0 {
			return Trace{}, Reading{}, errorAt(skipped[0].FirstLine, "%s, and no other line holds an access", skipped[0].Reason)
		}
		return Trace{}, Reading{}, errNoAccesses
	}
	return p.builder.trace(), p.reading, nil
}

var errNoAccesses = errors.New("there are no accesses in it")

// A parser turns lines into accesses.
type parser struct {
	lines   *lineScanner
	builder builder
	reading Reading
	limit   int // of accesses
}

// parse reads all the lines, of which head holds the first.
func (p *parser) parse(head []byte, opts Options) error {
	sample, err := newSample(head)
	if err != nil {
		return err
	}
	format := opts.Format
	if format == "" {
		format, err = sample.format(opts.Column)
		if err != nil {
			return err
		}
	}
	p.reading.Format = format
	switch format {
	case Table:
		layout, err := sample.findLayout(opts.Column)
		if err != nil {
			return err
		}
		return p.parseTable(layout)
	case ARC:
		p.reading.Key = "each block of a range"
		return p.parseLines(sample.start(isARC), p.parseARC)
	case AccessLog:
		p.reading.Key = "the target of each GET or HEAD"
		return p.parseLines(sample.start(isAccessLog), p.parseAccessLog)
	}
	p.reading.Key = "each line"
	if opts.Format != "" {
		return p.parseLines(0, p.add)
	}
	if len(sample.lines) > 1 && isHeading(sample.lines[0], sample.lines[1]) {
		return p.parseLines(0, func(line []byte) error {
			if bytes.Equal(line, sample.lines[0]) {
				p.skip("the column's name")
				return nil
			}
			return p.add(line)
		})
	}
	return p.parseLines(sample.startOfNumbers(), p.add)
}

// parseLines gives parse each line, from line number start on, that is not blank.
func (p *parser) parseLines(start int, parse func(line []byte) error) error {
	for p.lines.scanFilled() {
		if p.lines.number < start {
			p.skip(reasonTitle)
		} else if err := parse(p.lines.text); err != nil {
			return errorAt(p.lines.number, "%w", err)
		}
	}
	return p.lines.err
}

// add records an access to key.
func (p *parser) add(key []byte) error {
	switch p.builder.accesses {
	case 0:
		p.reading.FirstKey, p.reading.FirstLine = string(key), p.lines.number
	case p.limit:
		return fmt.Errorf("there are more than %d accesses; use a part of the log", p.limit)
	}
	p.builder.add(xxhash.Sum64(key))
	return nil
}

const (
	reasonTitle = "a title above the data"
	reasonCut   = "its end cut off"
)

// incomplete returns err, which says that the current line lacks a part, unless
// the text ends within that line, as the copy of a live log may. It is then skipped.
func (p *parser) incomplete(err error) error {
	if !p.lines.unended {
		return err
	}
	p.skip(reasonCut)
	return nil
}

// skip records that the current line gave no access.
func (p *parser) skip(reason string) {
	i := slices.IndexFunc(p.reading.Skipped, func(s Skip) bool { return s.Reason == reason })
	if i < 0 {
		i = len(p.reading.Skipped)
		p.reading.Skipped = append(p.reading.Skipped, Skip{Reason: reason, FirstLine: p.lines.number})
	}
	p.reading.Skipped[i].Lines++
}
