package trace

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
)

// each fills format in with the keys a, b, a, c and b, a line for each.
func each(format string) string {
	var b strings.Builder
	for _, key := range strings.Split("abacb", "") {
		b.WriteString(strings.ReplaceAll(format, "KEY", key) + "\n")
	}
	return b.String()
}

func skips(reason string, lines, first int) []Skip { return []Skip{{reason, lines, first, ""}} }

const (
	served    = `192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] "GET /KEY HTTP/1.1" 200 512`
	iisHeader = "#Software: IIS\n#Fields: date cs-method cs-uri-stem cs-uri-query sc-bytes\n"
)

// readableLogs is more of readable.
var readableLogs = []readCase{
	{name: "virtual hosts", text: each(`KEY.example:443 ` + strings.Replace(served, "KEY", "", 1)), format: AccessLog, firstKey: "a.example:443/"},
	{name: "virtual hosts by syslog", text: each(`Mar  1 10:00:00 web httpd: KEY.example ` + served), format: AccessLog, firstKey: "a.example/a"},
	{name: "syslog's tag is no host", text: each(`Mar  1 10:00:00 web nginx: ` + served), format: AccessLog, firstKey: "/a"},
	{name: "a time is no host", text: each(`2026-03-01T10:00:00 ` + served), format: AccessLog, firstKey: "/a"},
	{name: "a proxy is no host", text: each(`198.51.100.7, ` + served), format: AccessLog, firstKey: "/a"},
	{name: "virtual host before proxies", text: each(`KEY.example 198.51.100.7, 10.0.0.1, ` + served), format: AccessLog, firstKey: "a.example/a"},
	{name: "client before proxies", text: each(`KEY, ` + served), opts: Options{Key: "client"}, format: AccessLog, firstKey: "a"},
	{name: "lighttpd", text: each(`192.0.2.1 KEY.example - [x] "GET / HTTP/1.1" 200 5`), format: AccessLog, firstKey: "a.example/"},
	{name: "lighttpd with a user", text: each(`::1 KEY:8080 ann [x] "GET / HTTP/1.1" 200 5`), format: AccessLog, firstKey: "a:8080/"},
	{name: "no ident", text: each(`KEY.example 192.0.2.1 - [x] "GET / HTTP/1.1" 200 5`), format: AccessLog, firstKey: "a.example/"},
	{name: "gin", opts: Options{Key: "3"}, format: Table, firstKey: "/a", skipped: skips(reasonWrite, 1, 6),
		text: each(`[GIN] 2026/03/01 - 10:00:00 | 200 | GET      "/KEY"`) + `[GIN] 2026/03/01 - 10:00:00 | 200 | POST     "/a"` + "\n"},
	{name: "a load balancer", opts: Options{Key: "3"}, format: Table, firstKey: "https://h/a", skipped: skips(reasonWrite, 1, 6),
		text: each(`https 10:00:00 "GET https://h/KEY HTTP/1.1" "Mozilla (X11; KHTML, Gecko)" -`) + `https 10:00:00 "PUT https://h/a HTTP/1.1" "curl" -` + "\n"},
	{name: "ltsv", text: each("method:GET\turi:/KEY") + "method:PUT\turi:/a\n", opts: Options{Key: "2"}, format: Table, firstKey: "uri:/a", skipped: skips(reasonWrite, 1, 6)},
	{name: "a user with a space", text: each(strings.Replace(served, "- -", "- Ann Lee", 1)), format: AccessLog, firstKey: "/a"},
	{name: "no client", text: each(`[01/Mar/2026 10:00:00] "GET /KEY HTTP/1.1" 200 512`), format: AccessLog, firstKey: "/a"},
	{name: "path", text: each(strings.Replace(served, "KEY", "KEY?q", 1)), opts: Options{Key: "path"}, format: AccessLog, firstKey: "/a"},
	{name: "stray line", text: "logfile turned over\n" + each(served), format: AccessLog, firstKey: "/a", skipped: skips(reasonStray, 1, 1)},
	{name: "NUL in a line", text: each(served) + "\x16\x00\x01\n", format: AccessLog, firstKey: "/a", skipped: skips(reasonNUL, 1, 6)},
	{name: "NUL before lines", text: "\n" + each("\x00\x00"+served), format: AccessLog, firstKey: "/a"},
	{name: "writes on request", text: each(strings.Replace(served, "GET", "POST", 1)), opts: Options{Method: NoMethod}, format: AccessLog, firstKey: "/a"},
	{name: "requests", text: each("GET /KEY") + "PUT /a\n", format: Lines, firstKey: "/a", skipped: skips(reasonWrite, 1, 6)},
	{name: "pairs that are keys", text: each("user=KEY page=1"), format: Lines, firstKey: "user=a page=1"},
	{name: "keys with a time", text: each("KEY:2026-03-01T10:00:00"), format: Lines, firstKey: "a:2026-03-01T10:00:00"},

	{name: "w3c", text: iisHeader + each("1 GET /p KEY 5") + "1 POST /p - 5\n", format: W3C, firstKey: "/p?a", skipped: skips(reasonNotGet, 1, 8)},
	{name: "w3c by name", text: iisHeader + each("1 GET /KEY q 5") + "1 GET\n", opts: Options{Key: "cs-uri-stem"}, format: W3C, firstKey: "/a", skipped: skips(reasonStray, 1, 8)},
	{name: "w3c by number", text: iisHeader + each("1 GET /KEY - 5"), opts: Options{Key: "3"}, format: W3C, firstKey: "/a"},
	{name: "w3c fields change", text: iisHeader + "1 GET /a - 5\n1 GET /b - 5\n#Fields: cs-uri-stem date\n/a 1\n/c 1\n/b 1\n", format: W3C, firstKey: "/a"},
	{name: "w3c with tabs", text: "#Fields: agent cs(Host) cs-uri-stem\n" + each("x y\tKEY\t/"), format: W3C, firstKey: "a/"},
	{name: "w3c with quotes", text: "#Fields: agent cs-uri\n" + each(`"x y" /KEY`), format: W3C, firstKey: "/a"},
	{name: "w3c, another name for the method", text: "#Fields: op key\n" + each("get KEY") + "set a\n", format: W3C, firstKey: "a", skipped: skips(reasonWrite, 1, 7)},
	{name: "w3c, method by name", text: "#Fields: do key\n" + each("get KEY") + "evict a\n", opts: Options{Method: "do"}, format: W3C, firstKey: "a", skipped: skips(reasonWrite, 1, 7)},

	{name: "json", text: `{"msg":"up"}` + "\n" + each(`{ "key" : "KEY" }`), format: JSON, firstKey: "a", skipped: skips(reasonNoKey, 1, 1)},
	{name: "json, nested", opts: Options{Key: "req.uri"}, format: JSON, firstKey: "/a", skipped: skips(reasonWrite, 1, 6),
		text: each(`{"uri":"x","req":{"h":[{},[]],"method":"GET","uri":"\/KEY"}}`) + `{"req":{"uri":"/a","method":"POST"}}` + "\n"},
	{name: "json, dotted name", text: each(`{"url.Path":"KEY","auth_method":"basic"}`), opts: Options{Key: "url.path"}, format: JSON, firstKey: "a"},
	{name: "json, two fields", text: each(`{"h":"KEY","n":7}`), opts: Options{Key: "n,h"}, format: JSON, firstKey: "7\x1fa"},
	{name: "json, request", opts: Options{Key: "request"}, format: JSON, firstKey: "/a", skipped: skips(reasonWrite, 1, 6),
		text: each(`{"request":"GET /KEY HTTP/1.1"}`) + `{"request":"POST /a HTTP/1.1"}` + "\n"},
	{name: "json, prefix", text: each(`web-1  | {"path":"KEY"}`), opts: Options{Key: "path"}, format: JSON, firstKey: "a"},
	{name: "json, cut short", text: each(`{"key":"KEY"}`) + `{"key":"a`, format: JSON, firstKey: "a", skipped: skips(reasonCut, 1, 6)},
	{name: "json, method by name", text: each(`{"key":"KEY","do":"get"}`) + `{"key":"a","do":"evict"}` + "\n", opts: Options{Method: "do"}, format: JSON, firstKey: "a", skipped: skips(reasonWrite, 1, 6)},
	{name: "json, method by values", text: each(`{"key":"KEY","do":"get"}`) + `{"key":"a","do":"set"}` + "\n", format: JSON, firstKey: "a", skipped: skips(reasonWrite, 1, 6)},
	{name: "json, method in the message", text: each(`{"msg":"GET /","key":"KEY"}`) + `{"msg":"PUT /","key":"a"}` + "\n", format: JSON, firstKey: "a", skipped: skips(reasonWrite, 1, 6)},
	{name: "json, a usual name wins", format: JSON, firstKey: "a", skipped: skips(reasonWrite, 1, 6),
		text: each(`{"scope":"write","method":"GET","key":"KEY"}`) + `{"scope":"read","method":"PUT","key":"a"}` + "\n"},
	{name: "json, a level is no method", text: each(`{"level":"trace","key":"KEY"}`), format: JSON, firstKey: "a"},

	{name: "logfmt", opts: Options{Key: "path"}, format: Logfmt, firstKey: `/a "`, skipped: skips(reasonWrite, 1, 6),
		text: each(`level=INFO method=GET path="/KEY \"" msg="path=/x, y"`) + "method=PUT path=/a\n"},
	{name: "logfmt, prefix", text: each(`10:00:00 app[web]: at=info key=KEY?x=1`) + "panic: oops\n", format: Logfmt, firstKey: "a?x=1", skipped: skips(reasonStray, 1, 6)},
	{name: "logfmt, method by values", text: each("m=GET path=KEY") + "m=POST path=a\n", opts: Options{Key: "path"}, format: Logfmt, firstKey: "a", skipped: skips(reasonWrite, 1, 6)},
	{name: "logfmt in colour", text: each("\x1b[32mINF\x1b[0m \x1b[2mpath=\x1b[0mKEY"), opts: Options{Key: "path"}, format: Logfmt, firstKey: "a"},
	{name: "logfmt by number", text: each("method=GET path=KEY") + "method=PUT path=a\n", opts: Options{Key: "2"}, format: Table, firstKey: "path=a", skipped: skips(reasonWrite, 1, 6)},

	{name: "commented header", text: "# time key size\n" + each("7 KEY 5"), format: Table, firstKey: "a"},
	{name: "commented header, number", text: "# time object size\n" + each("7 KEY 5"), opts: Options{Key: "2"}, format: Table, firstKey: "a"},
	{name: "commented header, commas", text: "# object,time\n" + each("KEY,7"), opts: Options{Key: "object"}, format: Table, firstKey: "a"},
	{name: "comments", text: "# each key read\n# columns: time key size\n" + each("7 KEY 5") + "# the end\n", format: Table, firstKey: "a",
		skipped: []Skip{{reasonTitle, 1, 1, ""}, {reasonComment, 1, 8, ""}}},
	{name: "a column named #", text: "# key\n" + each("1 KEY"), format: Table, firstKey: "a"},
	{name: "keys with a hash", text: "key,n\n" + each("#KEY,1"), format: Table, firstKey: "#a"},
	{name: "table with a method", text: "method,key\n" + each("GET,KEY") + "POST,a\n", format: Table, firstKey: "a", skipped: skips(reasonWrite, 1, 7)},
	{name: "table with commands", text: each("1,KEY,get") + "1,a,set\n", opts: Options{Key: "2"}, format: Table, firstKey: "a", skipped: skips(reasonWrite, 1, 6)},
	{name: "table with other methods", text: "method,key\n" + each("card,KEY"), format: Table, firstKey: "a"},
	{name: "table with JSON in it", text: "key\tbody\n" + each("KEY\t{\"key\":1}"), opts: Options{Key: "key"}, format: Table, firstKey: "a"},
	{name: "two columns", text: "h,p\n" + each("x,KEY"), opts: Options{Key: "h,p"}, format: Table, firstKey: "x\x1fa"},
}

func TestSizesAreTheLargestSeen(t *testing.T) {
	for line, opts := range map[string]Options{
		`::1 - - [x] "GET /%s HTTP/1.1" 200 %s`: {Bytes: "bytes"},
		`::1 - - [x] "GET /%s" 200 0 %s`:        {Bytes: "8"},
		iisHeader + "1 GET /%s - %s":            {Bytes: "sc-bytes"},
		`{"key":"%s","a":{"n":["%s"]}}`:         {Bytes: "a.n.0"},
		"key=%s n=%s":                           {Key: "key", Bytes: "n"},
		"%s %s":                                 {Key: "1", Bytes: "2"},
	} {
		var text strings.Builder
		for _, access := range [][2]string{{"a", "5"}, {"b", "-"}, {"a", "7e+02"}, {"c", "9.0"}, {"a", "0"}} {
			fmt.Fprintf(&text, line+"\n", access[0], access[1])
		}
		got, reading, err := Read(strings.NewReader(text.String()), opts)
		if err != nil || len(got.Keys) != 5 || !slices.Equal(got.Sizes, []int64{700, 1, 9}) || len(reading.Notes) != 1 || got.WorkingSet() != 700 {
			t.Errorf("%s: got %v, %+v, %v", line, got, reading, err)
		}
	}
}

func files(texts ...string) (files []File) {
	for i, text := range texts {
		files = append(files, File{fmt.Sprint("log", i), func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil }})
	}
	return files
}

func TestReadFiles(t *testing.T) {
	got, _, err := ReadFiles(files(gzipped("t,key\n1,a\n2,b"), "", "key;t\na;3\nc;4\n"), Options{})
	if err != nil || !slices.Equal(got.Keys, []uint32{0, 1, 0, 2}) {
		t.Errorf("tables: got %v, %v", got, err)
	}
	got, reading, err := ReadFiles(files(each(served), "turned over\n", strings.Repeat("\x00", 2*sampleBytes)+each(served)), Options{})
	if err != nil || len(got.Keys) != 10 || got.Distinct != 3 || !slices.Equal(reading.Skipped, []Skip{{reasonStray, 1, 1, "log1"}}) {
		t.Errorf("logs: got %v, %+v, %v", got, reading, err)
	}
	for want, files := range map[string][]File{
		"log1: its format is log, and that of the files before it is lines": files("a\n", each(served)),
		"log1: 10 of its 10 lines are not in the format log":                files(each(served), each("error\nKEY")),
	} {
		if _, _, err := ReadFiles(files, Options{}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestLogGoesOnAfterALongLine(t *testing.T) {
	got, reading, err := Read(strings.NewReader(each(served)+strings.Repeat("x", 3*maxLine)+"\n"+each(served)), Options{})
	if err != nil || len(got.Keys) != 10 || !slices.Equal(reading.Skipped, skips(reasonLong, 1, 6)) {
		t.Errorf("got %v, %+v, %v", got, reading, err)
	}
}

func TestRequestsLoggedTwiceAreNoted(t *testing.T) {
	for text, want := range map[string]int{
		each(`{"msg":"start","key":"KEY"}` + "\n" + `{"msg":"end","key":"KEY"}`):           1,
		each(`{"msg":"get began","key":"KEY"}` + "\n" + `{"msg":"get ended","key":"KEY"}`): 1,
		each(`{"msg":"end","key":"KEY"}`):                                                  0,
	} {
		if _, reading, err := Read(strings.NewReader(text), Options{}); err != nil || len(reading.Notes) != want {
			t.Errorf("%s: got %q, %v", text, reading.Notes, err)
		}
	}
}

func TestReadsWithPartOfAKeyAreNoted(t *testing.T) {
	for line, want := range map[string]int{
		`{"method":"GET","path":"/a"}`:   1,
		`{"msg":"opened","path":"/etc"}`: 0,
	} {
		text := each(`{"method":"GET","path":"/KEY","query":"q"}` + "\n" + line)
		if _, reading, err := Read(strings.NewReader(text), Options{Key: "path,query"}); err != nil || len(reading.Notes) != want {
			t.Errorf("%s: got %q, %v", line, reading.Notes, err)
		}
	}
}

func scanned(scan fieldScanner, line []byte) (fields map[string]string, ok bool) {
	fields = make(map[string]string)
	return fields, scan(line, func(name, value []byte) { fields[string(name)] = string(value) })
}

// FuzzJSON checks that jsonScanner finds the strings that encoding/json does.
func FuzzJSON(f *testing.F) {
	f.Add(`{"a":"\u00e9\"","b":{"c":[1,null,{"d":"e"}],"":{}} , "f":-1e3,"g":"h"}`)
	f.Fuzz(func(t *testing.T, line string) {
		got, ok := scanned(new(jsonScanner).scan, []byte(line))
		var object map[string]json.RawMessage
		if !strings.HasPrefix(line, "{") || strings.ToValidUTF8(line, "") != line {
			return
		}
		if err := json.Unmarshal([]byte(line), &object); ok != (err == nil) {
			t.Fatalf("scanned: %v; encoding/json: %v", ok, err)
		}
		_, nameless := object[""] // whose members pass for the line's own
		for name, raw := range object {
			var want string
			if raw[0] == '"' && json.Unmarshal(raw, &want) == nil && !nameless && !strings.Contains(name, ".") && got[name] != want {
				t.Fatalf("%q is %q, want %q", name, got[name], want)
			}
		}
	})
}

// FuzzLogfmt checks that scanLogfmt reads what slog writes.
func FuzzLogfmt(f *testing.F) {
	f.Add("/a?b=c", `x "y" \`)
	f.Fuzz(func(t *testing.T, a, b string) {
		scanned(scanLogfmt, []byte(a)) // any text is safe
		var line bytes.Buffer
		slog.New(slog.NewTextHandler(&line, nil)).Info(b, "a", a, "b", b)
		got, ok := scanned(scanLogfmt, bytes.TrimSpace(line.Bytes()))
		delete(got, "time")
		if want := map[string]string{"level": "INFO", "msg": b, "a": a, "b": b}; !ok || !maps.Equal(got, want) {
			t.Fatalf("%s: got %q", &line, got)
		}
	})
}
