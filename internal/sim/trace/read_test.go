package trace

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
)

func request(line string) string {
	return `::1 - - [10/Oct/2025:13:55:36 +0000] "` + line + `" 200 2326 "-" "curl/8, like Gecko"` + "\n"
}

type readCase struct {
	name, text string
	opts       Options
	format     Format
	firstKey   string
	skipped    []Skip
}

// readable holds texts whose accesses are all to keys 0, 1, 0, 2, 1.
var readable = []readCase{
	{name: "lines", text: "é\nb\né\nc\nb\n", format: Lines, firstKey: "é"},
	{name: "lines with spaces", text: "a 1\n  a 2\n\na 1 \t\na  1\na 2", format: Lines, firstKey: "a 1"},
	{name: "lines, one with a comma", text: "a\nb\na\nc,d\nb\n", format: Lines, firstKey: "a"},
	{name: "lines by request", text: "a,1\na,2\na,1\nb,1\na,2\n", opts: Options{Format: Lines}, format: Lines, firstKey: "a,1"},
	{name: "numbers are text", text: "1\n01\n1\n1.0\n01\n", format: Lines, firstKey: "1"},
	{name: "numbers below a title", text: "Block numbers\n\n7\n8\n7\n9\n8\n", format: Lines, firstKey: "7", skipped: []Skip{{reasonTitle, 1, 1, ""}}},
	{name: "lines below key", text: "key\na\nb\nkey\na\nc,d\nb\n", format: Lines, firstKey: "a", skipped: []Skip{{"the column's name", 2, 1, ""}}},
	{name: "lines below a name", text: "\"User ID\"\na\nb\na\nc\nb\n", format: Lines, firstKey: "a", skipped: []Skip{{"the column's name", 1, 1, ""}}},
	{name: "keys like names", text: "a_key\nb_key\na_key\nc\nb_key\n", format: Lines, firstKey: "a_key"},
	{name: "a key called key", text: "key\nb\nkey\nc\nb\n", opts: Options{Format: Lines}, format: Lines, firstKey: "key"},
	{name: "number, header of words", text: "op,url\nx,a\nx,b\nx,a\nx,c\nx,b\n", opts: Options{Key: "2"}, format: Table, firstKey: "a"},
	{name: "row cut short", text: "key,t,n\na,1,1\nb,2,1\na,3,1\nc,4,1\nb,5,1\nd,6", format: Table, firstKey: "a", skipped: []Skip{{reasonCut, 1, 7, ""}}},
	{name: "quote cut short", text: "t,key\n1,a\n2,b\n3,a\n4,c\n5,b\n6,\"d", format: Table, firstKey: "a", skipped: []Skip{{reasonCut, 1, 7, ""}}},
	{name: "arc cut short", text: "1 2 0 0\n1 1 0 1\n5 1 0 2\n2 1 0 3\n7 1", format: ARC, firstKey: "1", skipped: []Skip{{reasonCut, 1, 5, ""}}},
	{name: "access log cut short", format: AccessLog, firstKey: "/a", skipped: []Skip{{reasonCut, 1, 6, ""}},
		text: request("GET /a") + request("GET /b") + request("GET /a") + request("GET /c") + request("GET /b") + request("GET /d")[:45]},
	{name: "one named column", text: "user id\na\nb\na\nc\nb\n", opts: Options{Key: "User ID"}, format: Table, firstKey: "a"},
	{name: "column named key", text: "t,Key\n1,a\n2,b\n3,a\n4,c\n5,b\n", format: Table, firstKey: "a"},
	{name: "other punctuation", text: "t;User ID\n1,5;a\n2,5;b\n3,5;a\n4,5;c\n5,5;b\n", opts: Options{Key: "user_id"}, format: Table, firstKey: "a"},
	{name: "exact name wins", text: "ID,id\n1,a\n2,b\n3,a\n4,c\n5,b\n", opts: Options{Key: "id"}, format: Table, firstKey: "a"},
	{name: "number, header", text: "t\tu\n1\ta\n2\tb\n3\ta\n4\tc\n5\tb\n", opts: Options{Key: "2"}, format: Table, firstKey: "a"},
	{name: "number, no header", text: "1|a\n2|b\n3|a\n4|c\n5|b\n", opts: Options{Key: "2"}, format: Table, firstKey: "a"},
	{name: "words", text: "1  a x\n2 b x\n3 a x y\n4 \"c d\" x\n5 b x\n", opts: Options{Key: "2"}, format: Table, firstKey: "a"},
	{name: "quotes", text: "\"t\",\"key\"\n1,\"a,\"\"\"\n2,b\"\n3, \"a,\"\"\" \n4,\"b\nc\"\n5,\"b\"\"\"\n", format: Table, firstKey: `a,"`},
	{name: "titles", text: "sep=;\nkey\nKeys, by time;\n;\nt;key\n1;a\n2;b\n;\n3;a\n4;c\n5;b\n", format: Table, firstKey: "a", skipped: []Skip{{reasonTitle, 3, 1, ""}}},
	{name: "padded title, number", text: "Export,,\nt,u,n\n1,a,1\n2,b,1\n3,a,1\n4,c,1\n5,b,1\n", opts: Options{Key: "2"}, format: Table, firstKey: "a", skipped: []Skip{{reasonTitle, 1, 1, ""}}},
	{name: "title, sparse rows", text: "Export,\nt,u\n1,a\n2,b\n3,a\n4,\n4,c\n5,b\n", opts: Options{Key: "2"}, format: Table, firstKey: "a", skipped: []Skip{{reasonTitle, 1, 1, ""}, {"an empty key", 1, 6, ""}}},
	{name: "units and totals", text: "t,u\ns,-\n1,a\n2,b\n3,a\n4,c\n5,b\n\n6,\n7,\nTotal,5\n", opts: Options{Key: "2"}, format: Table, firstKey: "a", skipped: []Skip{{"units below the header", 1, 2, ""}, {"an empty key", 2, 9, ""}, {"totals", 1, 11, ""}}},
	{name: "a key named total", text: "key,t\nsum,1\ntotal,2\nsum,3\nc,4\ntotal,5\n", format: Table, firstKey: "sum"},
	{name: "column of an access log", opts: Options{Key: "6"}, format: AccessLog, firstKey: "/a", skipped: []Skip{{reasonNotGet, 1, 2, ""}},
		text: request("GET /a") + request("PUT /a") + request("GET /b") + request("GET /a") + request("GET /c") + request("GET /b")},
	{name: "joined files", text: "t,key\n1,a\n2,b\n\ufefft,key\n3,a\n4,c\n5,b\n", format: Table, firstKey: "a"},
	{name: "trailing delimiters", text: "t,key\n1,a,\n2,b,\n3,a,\n4,c,\n5,b,\n", format: Table, firstKey: "a"},
	{name: "empty keys", text: "t,key\n1,a\n2,b\n2,\n3,a\n4,c\n5,b\n", format: Table, firstKey: "a", skipped: []Skip{{"an empty key", 1, 4, ""}}},
	{name: "arc", text: "10 2 0 0\n10 1 0 1\n5\t1\t0\t2\n11 1 0 3\n", format: ARC, firstKey: "10"},
	{name: "access log", format: AccessLog, firstKey: "/a?x=1", skipped: []Skip{{"a request other than GET or HEAD", 2, 3, ""}},
		text: request("GET /a?x=1 HTTP/1.1") + request(`GET /a\" b HTTP/1.1`) + request("POST /a HTTP/1.1") + request("-") +
			request("HEAD /a?x=1 HTTP/2.0") + request("GET /a") + request(`GET /a\" b HTTP/1.0`)},
}

func gzipped(text string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.String()
}

func encoded[T uint16 | rune](order binary.ByteOrder, units []T) string {
	data, _ := binary.Append(nil, order, units)
	return string(data)
}

func inUTF16(order binary.ByteOrder, text string) string {
	return encoded(order, utf16.Encode([]rune(text)))
}

// savings are the ways in which a text gets saved.
var savings = map[string]func(string) string{
	"plain":     func(s string) string { return s },
	"BOM":       func(s string) string { return "\ufeff" + s },
	"CRLF":      func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
	"CR":        func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	"Ctrl-Z":    func(s string) string { return s + "\x1a" },
	"UTF-16BE":  func(s string) string { return inUTF16(binary.BigEndian, "\ufeff"+s) },
	"UTF-32":    func(s string) string { return encoded(binary.LittleEndian, []rune("\ufeff"+s)) },
	"gzip":      func(s string) string { return gzipped(inUTF16(binary.LittleEndian, "\ufeff"+s)) },
	"two gzips": func(s string) string { return gzipped(s[:5]) + gzipped(s[5:]) },
}

func TestRead(t *testing.T) {
	want := Trace{Keys: []uint32{0, 1, 0, 2, 1}, Distinct: 3}
	for _, test := range slices.Concat(readable, readableLogs) {
		for saving, save := range savings {
			got, reading, err := Read(strings.NewReader(save(test.text)), test.opts)
			if err != nil || !reflect.DeepEqual(got, want) ||
				reading.Format != test.format || reading.FirstKey != test.firstKey || !slices.Equal(reading.Skipped, test.skipped) {
				t.Errorf("%s, %s: got %v, %+v, %v", test.name, saving, got, reading, err)
			}
		}
	}
}

var unreadable = []struct {
	text string
	opts Options
	want string
}{
	{each("Started GET \"/KEY\" at 10:00:00\nProcessing by Items#show\nRendered\nCompleted 200 OK"), Options{}, `line 1: "Started GET \"/a\" at 10:00:00" looks like a line of a log`},
	{each("[1772359200] get KEY"), Options{}, "this is a table; give -key"},
	{each(`{"key":"KEY","op":"get"}`), Options{Method: "verb"}, "no field for the method, and no other line holds an access; give -method another field, or leave it out; the fields are key, op"},
	{"", Options{}, "no accesses"},
	{" \n\n", Options{}, "no accesses"},
	{"t,key\n", Options{}, "no accesses"},
	{"a\n", Options{Format: "xml"}, `unknown format "xml"`},
	{"a\n", Options{Format: ARC, Key: "1"}, "-format arc has none"},
	{"a\nb\x00\n", Options{}, "line 2: a NUL byte"},
	{inUTF16(binary.LittleEndian, "a\nb\n"), Options{}, "UTF-16 without a byte order mark"},
	{"PK\x03\x04", Options{}, "zip archive"},
	{gzipped("a\nb\n")[:20], Options{}, "gzip data is cut short"},
	{`[{"key":1}]` + "\n", Options{Key: "key"}, "line 1: this is JSON, but not an object on each line"},
	{"{\n  \"key\": 1\n}\n", Options{}, "jq -c"},
	{`{"a":{"b":1},"c":null}` + "\n", Options{}, "give -key the key's field, or -format lines if each line is a key; the fields are a.b"},
	{`{"a":{"b":1}}` + "\n", Options{Key: "a"}, "the fields are a.b"},
	{`{"log":"10:00:00 served /a\n"}` + "\n", Options{Key: "log"}, "a whole line of another log"},
	{"level=INFO path=/a\n", Options{}, "the fields are level, path"},
	{"I0301 10:00:00.1 served /a\n", Options{}, "give -key"},
	{"INFO served /a\n", Options{}, "give -key"},
	{"GET /a 200 1.2 ms\n", Options{}, "give -key"},
	{"time user id size\n1 a 5\n2 b 5\n", Options{Key: "id"}, "the header has 4 words, and the rows have 3"},
	{"time key size\n2026-03-01 10:00:00 a 5\n2026-03-01 10:00:01 b 5\n", Options{}, "the header has 3 words, and the rows have 4"},
	{"# time key\n7 a 5\n8 b 5\n", Options{Key: "key"}, `no column is named "key"`},
	{"#Fields: date time\n1 2\n", Options{}, "no field holds a URL"},
	{"#Fields: a cs-uri\n1 /a\n#Fields: cs-uri a\n/a 1\n", Options{Key: "2"}, "line 3: the fields change here"},
	{request("GET /"), Options{Key: "uri"}, `no field "uri"`},
	{"key,n\na,1.000\n", Options{Bytes: "n"}, `line 2: the size "1.000" is not a number of bytes`},
	{"key,n\na,5 KB\n", Options{Bytes: "n"}, `the size "5 KB"`},
	{"key,n\na,1\n", Options{Bytes: "size"}, `no column is named "size"`},
	{`{"key":1,"n":2}`, Options{Bytes: "size"}, `no read has a size above 0 in "size"; give -bytes another field; the fields are key, n`},
	{"t,user\n1,a\n", Options{}, `line 1: this is a table; give -key the name or number of the key's column, or -format lines if each line is a key; the columns are 1 "t", 2 "user"`},
	{"1 500 4096 1\n2 501 4096 1\n", Options{}, "this is a table"},
	{"2025-01-01T00:00:00Z a\n2025-01-01T00:00:00Z b\n", Options{}, "this is a table"},
	{"Title\nt,user\n1,a\n", Options{Key: "id"}, `line 2: no column is named "id"`},
	{"t,op\n1,get\n2,get\n3,key\n4,get\n", Options{Key: "key"}, `no column is named "key"`},
	{"t,user\n1,a\n", Options{Key: "0"}, "there is no column 0"},
	{"t,user\n1,a\n", Options{Key: "3"}, "there is no column 3"},
	{"key,key\n1,a\n", Options{}, `columns 1 and 2 are both named "key"`},
	{"t,key\n1,a\n2,b\n3,5,c\n", Options{}, "line 4: the row has 3 cells, and line 1 has 2"},
	{"key,t\na,1\nb,2\nTotal\n", Options{}, "line 4: the row has 1 cells"},
	{"t,key\n1,a\n2,\"b\n3,c\n", Options{}, "line 3: a quote is opened and not closed"},
	{"t,key\n1,a\n2,\"b\n3,\"c\"\n", Options{}, "line 3: \"c\\\"\" follows a closing quote"},
	{"t,key\n1,4.11532E+18\n", Options{}, "line 2: the key 4.11532E+18 is a number that a spreadsheet has rounded"},
	{"1 1 0 0\n2 1 0 0\n3 1 0\n", Options{}, `line 3: "3 1 0" is not a line of an ARC trace`},
	{"1 1 0 0\n2 99999999999 0 0\n", Options{}, "line 2: a range of 99999999999 blocks"},
	{"1 1 0 0\n2 1000 0 0\n", Options{}, "line 2: there are more than 1000 accesses"},
	{strings.Repeat(request("GET /")+request("GET /")+"oops\n", 6), Options{}, `6 of its 18 lines are not in the format log, and the first is line 3, "oops"`},
	{"t,key\n1,a\n2,\"b\n3,c", Options{}, "line 3: a quote is opened and not closed"},
	{"t,key\n1,a\n2,b\n3,5,c", Options{}, "line 4: the row has 3 cells"},
	{"Zeit;Schl\xfcssel\n1;a\n", Options{Key: "Schlüssel"}, "the header is not UTF-8: it may be Windows-1252"},
	{request("POST / HTTP/1.1"), Options{}, "line 1: a request other than GET or HEAD, and no other line"},
}

func TestReadRefuses(t *testing.T) {
	for _, test := range unreadable {
		_, _, err := read([]File{unnamed(strings.NewReader(test.text))}, test.opts, 1000)
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q: error %v, want %q", test.text, err, test.want)
		}
	}
}

func TestLongLine(t *testing.T) {
	_, _, err := Read(strings.NewReader("a\n"+strings.Repeat("b", maxLine+1)), Options{})
	if err == nil || !strings.HasPrefix(err.Error(), "line 2: the line is longer") {
		t.Errorf("error %v", err)
	}
}

func TestFailureBeyondTheSample(t *testing.T) {
	failure := errors.New("disk on fire")
	line := strings.Repeat("k", 999) + "\n"
	text := strings.NewReader(strings.Repeat(line, sampleBytes/len(line)+10))
	if _, _, err := Read(io.MultiReader(text, iotest.ErrReader(failure)), Options{}); !errors.Is(err, failure) {
		t.Errorf("error %v, want %v", err, failure)
	}
}

func TestCRLFAcrossReads(t *testing.T) {
	lines := newLineScanner(iotest.OneByteReader(strings.NewReader("a\r\nb\r\n")))
	lines.scan()
	if !lines.scanFilled() || lines.number != 2 {
		t.Errorf("%q is on line %d, want b on 2", lines.text, lines.number)
	}
}

func FuzzRead(f *testing.F) {
	for _, test := range slices.Concat(readable, readableLogs) {
		f.Add(test.text, string(test.opts.Format), test.opts.Key, test.opts.Bytes, test.opts.Method)
	}
	for _, test := range unreadable {
		f.Add(test.text, string(test.opts.Format), test.opts.Key, test.opts.Bytes, test.opts.Method)
	}
	f.Fuzz(func(t *testing.T, text, format, key, size, method string) {
		opts := Options{Format: Format(format), Key: key, Bytes: size, Method: method}
		trace, reading, err := read([]File{unnamed(strings.NewReader(text))}, opts, 1000)
		if err != nil {
			return
		}
		distinct := 0
		for _, key := range trace.Keys {
			if int(key) > distinct {
				t.Fatalf("keys are not numbered in order: %v", trace.Keys)
			}
			distinct = max(distinct, int(key)+1)
		}
		if distinct == 0 || distinct != trace.Distinct || reading.FirstKey == "" || reading.FirstLine < 1 ||
			size != "" && (len(trace.Sizes) != distinct || slices.Min(trace.Sizes) < 1) {
			t.Fatalf("got %v, %+v", trace, reading)
		}
	})
}

// FuzzRows checks that whatever encoding/csv reads, rowScanner reads alike.
func FuzzRows(f *testing.F) {
	for _, test := range readable {
		f.Add(test.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		reference := csv.NewReader(strings.NewReader(text))
		reference.FieldsPerRecord = -1
		records, err := reference.ReadAll()
		if err != nil || strings.ContainsAny(text, "\x00\r\x1a\ufeff") {
			return
		}
		rows := &rowScanner{lines: newLineScanner(strings.NewReader(text)), delimiter: ','}
		for _, record := range records {
			var want row
			for _, cell := range record {
				want = append(want, bytes.TrimSpace([]byte(cell)))
			}
			if want.filled() > 0 && (!rows.scan() || !slices.EqualFunc(rows.row, want, bytes.Equal)) {
				t.Fatalf("got %q, %v, want %q", rows.row, rows.lines.err, want)
			}
		}
		if rows.scan() || rows.lines.err != nil {
			t.Fatalf("at the end: %q, %v", rows.row, rows.lines.err)
		}
	})
}
