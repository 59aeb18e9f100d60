package trace

import (
	"bytes"
	"fmt"
)

// cutRequest returns the request of a line in the common or combined log format:
//
//	host ident user [time] "request" status …
func cutRequest(line []byte) (request []byte, ok bool) {
	before, rest, ok := bytes.Cut(line, []byte(`] "`))
	if !ok || !bytes.Contains(before, []byte(" [")) {
		return nil, false
	}
	for i := 0; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '"':
			status, _ := cutWord(bytes.TrimSpace(rest[i+1:]))
			return rest[:i], isNumber(status) || string(status) == "-"
		}
	}
	return nil, false
}

func isAccessLog(line []byte) bool {
	_, ok := cutRequest(line)
	return ok
}

func (p *parser) parseAccessLog(line []byte) error {
	request, ok := cutRequest(line)
	if !ok {
		return p.incomplete(fmt.Errorf(`%.60q is not a line of an access log, which has host ident user [time] "request" status`, line))
	}
	method, target := cutWord(request)
	if i := bytes.LastIndex(target, []byte(" HTTP/")); i >= 0 {
		target = target[:i]
	}
	if len(target) == 0 || string(method) != "GET" && string(method) != "HEAD" {
		p.skip("a request other than GET or HEAD")
		return nil
	}
	return p.add(target)
}
