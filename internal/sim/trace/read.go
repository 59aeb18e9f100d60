package trace

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// A Format is a way to write accesses as text.
type Format string

// The formats that [Read] understands.
const (
	Lines     Format = "lines"  // a key on each line
	Table     Format = "csv"    // cells between commas, tabs, semicolons, bars or spaces
	ARC       Format = "arc"    // "first count x y" stands for count keys from first on
	AccessLog Format = "log"    // a web server's common, combined or vhost_combined log
	W3C       Format = "w3c"    // the extended log format, which IIS writes
	JSON      Format = "json"   // an object on each line
	Logfmt    Format = "logfmt" // name=value pairs on each line
)

// isLog reports whether programs write f as they run, so that it has stray lines.
func (f Format) isLog() bool { return f == AccessLog || f == W3C || f == JSON || f == Logfmt }

// NoMethod is the [Options.Method] that makes every request a read.
const NoMethod = "none"

// Options tell [Read] what it cannot or should not work out from the text. Its
// errors refer to them as the flags -format, -key, -bytes and -method.
//
// A field is given by its name or, if the format has columns, its number from 1.
type Options struct {
	// Format is detected if it is empty.
	Format Format
	// Key is the field that holds the key, or several with commas between them.
	Key string
	// Bytes, if not empty, is the field that holds the object's size.
	Bytes string
	// Method is the field that tells reads from writes. It is detected if empty.
	Method string
	// Preview, if not nil, gets the trace's keys piece by piece as they are read,
	// from another goroutine. It may keep them, but must not change them.
	Preview func(keys []uint32)
}

// Validate reports options that no input could satisfy.
func (o Options) Validate() error {
	if !slices.Contains([]Format{"", Lines, Table, ARC}, o.Format) && !o.Format.isLog() {
		return fmt.Errorf("unknown format %q; use lines, csv, arc, log, w3c, json or logfmt", o.Format)
	}
	if o.namesFields() && (o.Format == Lines || o.Format == ARC) {
		return fmt.Errorf("-key, -bytes and -method choose fields, and -format %s has none", o.Format)
	}
	for _, field := range append(o.keyFields(), o.Bytes, o.Method) {
		if number, err := strconv.Atoi(field); err == nil && number < 1 {
			return fmt.Errorf("there is no column %d; columns are numbered from 1", number)
		}
	}
	return nil
}

func (o Options) namesFields() bool { return o.Key != "" || o.Bytes != "" || o.methodField() != "" }

func (o Options) keyFields() []string {
	if o.Key == "" {
		return nil
	}
	fields := strings.Split(o.Key, ",")
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	return fields
}

// methodField returns the field that was given for the method, if any.
func (o Options) methodField() string {
	if o.Method == NoMethod {
		return ""
	}
	return o.Method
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
	// Notes are sentences on what else may make the figures mislead.
	Notes []string `json:"notes,omitempty"`
}

// A Skip counts the lines that were left out for one reason.
type Skip struct {
	Reason    string `json:"reason"`
	Lines     int    `json:"lines"`
	FirstLine int    `json:"first_line"`
	// File is where that line is, if there are several.
	File string `json:"file,omitempty"`
}

// A File is a part of a log.
type File struct {
	Name string
	Open func() (io.ReadCloser, error)
}

// maxAccesses keeps positions within 32 bits.
const maxAccesses = 1 << 30

// Read reads a trace from text, which may be gzipped. It tells keys apart by a
// 64-bit hash, so that their length costs no memory: among ten million keys,
// the chance that any two are confused is three in a million.
func Read(r io.Reader, opts Options) (Trace, Reading, error) {
	return ReadFiles([]File{unnamed(r)}, opts)
}

func unnamed(r io.Reader) File {
	return File{Open: func() (io.ReadCloser, error) { return io.NopCloser(r), nil }}
}

// ReadFiles is [Read] for a log in several files of one format, some of which may
// be empty. Each has its own compression, encoding and header.
func ReadFiles(files []File, opts Options) (Trace, Reading, error) {
	return read(files, opts, maxAccesses)
}

func read(files []File, opts Options, limit int) (Trace, Reading, error) {
	if err := opts.Validate(); err != nil {
		return Trace{}, Reading{}, err
	}
	p := &parser{opts: opts, builder: builder{preview: opts.Preview}, limit: limit}
	defer p.builder.background.Wait()
	for _, file := range files {
		if len(files) > 1 {
			p.file = file.Name
		}
		r, err := file.Open()
		if err != nil {
			return Trace{}, Reading{}, err
		}
		err = p.parse(r)
		_ = r.Close() // it was only read
		if err != nil && !errors.Is(err, errNoAccesses) {
			return Trace{}, Reading{}, inFile(file.Name, err)
		}
	}
	t, err := p.finish(files[0].Name)
	return t, p.reading, err
}

var errNoAccesses = errors.New("there are no accesses in it")

func inFile(name string, err error) error {
	if name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// finish returns the trace of all the files, the first of which has the given name.
func (p *parser) finish(name string) (Trace, error) {
	if p.builder.accesses == 0 {
		return Trace{}, p.explainEmpty(name)
	}
	t := p.builder.trace()
	p.noteMessages()
	if p.opts.Bytes == "" {
		return t, nil
	}
	sizeless := 0
	for key, size := range t.Sizes {
		if size == 0 {
			t.Sizes[key] = 1
			sizeless++
		}
	}
	if sizeless == t.Distinct {
		return Trace{}, inFile(name, fmt.Errorf("no read has a size above 0 in %q; give -bytes another field%s", p.opts.Bytes, p.fieldList))
	}
	if sizeless > 0 {
		p.note("%d of the %d keys never have a size above 0, and count as one byte.", sizeless, t.Distinct)
	}
	return t, nil
}

func (p *parser) explainEmpty(name string) error {
	if len(p.reading.Skipped) == 0 {
		return inFile(name, errNoAccesses)
	}
	skip := slices.MaxFunc(p.reading.Skipped, func(a, b Skip) int { return cmp.Compare(a.Lines, b.Lines) })
	remedy := ""
	switch skip.Reason {
	case reasonNoKey:
		remedy = "; give -key the key's field, or -format lines if each line is a key" + p.fieldList
	case reasonNoMethod:
		remedy = "; give -method another field, or leave it out" + p.fieldList
	case reasonWrite, reasonNotGet:
		remedy = "; -method none takes every request for a read"
	}
	return inFile(cmp.Or(skip.File, name), errorAt(skip.FirstLine, "%s, and no other line holds an access%s", skip.Reason, remedy))
}
