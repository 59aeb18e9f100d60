package trace

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
)

// A logEntry is a line in the common, combined or vhost_combined log format:
//
//	[vhost] client ident user [time] "request" status bytes …
//
// Lighttpd writes the virtual host in place of the ident.
type logEntry struct {
	origin        []byte // all before the time
	request       []byte
	status, bytes []byte
}

func splitLogEntry(line []byte) (e logEntry, ok bool) {
	before, rest, ok := bytes.Cut(line, []byte(`] "`))
	time := bytes.LastIndexByte(before, '[')
	if !ok || time < 0 || time > 0 && before[time-1] != ' ' {
		return e, false
	}
	e.origin = before[:time]
	e.request, rest, ok = cutQuoted(rest)
	e.status, rest = cutWord(bytes.TrimSpace(rest))
	e.bytes, _ = cutWord(rest)
	return e, ok && (isNumber(e.status) || string(e.status) == "-")
}

func isAccessLog(line []byte) bool {
	_, ok := splitLogEntry(line)
	return ok
}

// hosts returns the virtual host, if there is one, and the client. It goes by
// the ident, which is a dash, since syslog or a container may have added a prefix.
func (e *logEntry) hosts() (vhost, client []byte) {
	before, after, hasDash := bytes.Cut(e.origin, []byte(" - "))
	switch {
	case !hasDash:
		before, _ = cutLastWord(bytes.TrimSpace(e.origin)) // the user
	case bytes.IndexByte(before, ' ') < 0:
		return nil, before
	}
	before, client = cutLastWord(before)
	if len(after) == 0 { // there is no ident, or it is not a dash
		if _, address := cutLastWord(before); isAddress(address) && isSite(client, true) {
			return client, address
		}
	}
	if !hasDash {
		client, _ = cutWord(e.origin)
		return nil, client
	}
	for bytes.HasSuffix(before, []byte(",")) { // X-Forwarded-For has the client, and then its proxies
		before, client = cutLastWord(before[:len(before)-1])
	}
	prefix, vhost := cutLastWord(before)
	if !isSite(vhost, len(prefix) == 0) {
		return nil, client
	}
	return vhost, client
}

func isAddress(word []byte) bool {
	_, err := netip.ParseAddr(string(word))
	return err == nil
}

func cutLastWord(text []byte) (before, word []byte) {
	i := bytes.LastIndexByte(text, ' ')
	return text[:max(i, 0)], text[i+1:]
}

// isSite reports whether word is a host with a port, or a host's name, rather than
// a time, a proxy's address or a program's tag. Only at the start of a line is a
// bare word taken for one.
func isSite(word []byte, startsLine bool) bool {
	if i := bytes.LastIndexByte(word, ':'); i >= 0 {
		return isNumber(word[i+1:]) && (word[0] == '[' || bytes.IndexByte(word, ':') == i)
	}
	dot := bytes.LastIndexByte(word, '.')
	label := word[dot+1:]
	return len(label) > 0 && isLetter(label[0]) && (dot >= 0 || startsLine)
}

// logFields are the names by which the parts of a logEntry are chosen.
var logFields = row(bytes.Fields([]byte("host client method target path status bytes")))

// appendFields appends the parts that logFields names.
func (e *logEntry) appendFields(fields row) row {
	vhost, client := e.hosts()
	method, target := splitRequest(e.request)
	path, _, _ := bytes.Cut(target, []byte("?"))
	return append(fields, vhost, client, method, target, path, e.status, e.bytes)
}

// logColumn returns where a field is in a row of the logFields and then the line's words.
func logColumn(field string) (int, error) {
	if number, err := strconv.Atoi(field); err == nil {
		return len(logFields) + min(number, maxLine) - 1, nil
	}
	if columns := logFields.named(field); len(columns) > 0 {
		return columns[0], nil
	}
	return 0, fmt.Errorf("an access log has no field %q; give -key and -bytes a column's number, or one of %s", field, bytes.Join(logFields, []byte(", ")))
}

func findLogColumns(opts Options) (c columns, err error) {
	c.size = absent
	if opts.methodField() != "" && opts.Method != "method" {
		return c, fmt.Errorf("an access log has its method in the request; leave out -method %s", opts.Method)
	}
	for _, field := range opts.keyFields() {
		column, err := logColumn(field)
		if err != nil {
			return c, err
		}
		c.key = append(c.key, column)
	}
	if opts.Bytes != "" {
		c.size, err = logColumn(opts.Bytes)
	}
	return c, err
}

func (p *parser) parseAccessLog(s sample) error {
	c, err := findLogColumns(p.opts)
	if err != nil {
		return err
	}
	switch {
	case c.key != nil:
		p.describeKey(fmt.Sprintf("field %s of each GET or HEAD", p.opts.Key))
	case slices.ContainsFunc(s.lines, hasVirtualHost):
		p.describeKey("the virtual host and target of each GET or HEAD")
	default:
		p.describeKey("the target of each GET or HEAD")
	}
	needsFields := c.key != nil || c.size != absent
	needsWords := slices.Max(append([]int{c.size}, c.key...)) >= len(logFields)
	var fields, key row
	return p.parseLog(func(line []byte) error {
		e, ok := splitLogEntry(line)
		if !ok {
			p.stray(reasonStray)
			return nil
		}
		method, target := splitRequest(e.request)
		if len(target) == 0 || !p.isGet(method) {
			p.skip(reasonNotGet)
			return nil
		}
		if needsFields {
			fields = e.appendFields(fields[:0])
		}
		if needsWords {
			fields = appendWords(fields, line)
		}
		if c.key != nil {
			key = fields.pick(c.key, key)
			return p.addFields(key, fields.cell(c.size))
		}
		vhost, _ := e.hosts()
		p.key = append(append(p.key[:0], vhost...), target...)
		return p.addSized(p.key, fields.cell(c.size))
	})
}

func hasVirtualHost(line []byte) bool {
	e, ok := splitLogEntry(line)
	vhost, _ := e.hosts()
	return ok && vhost != nil
}
