package field

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"strings"
)

// originFields are those besides Forwarded from which handlers and frameworks learn
// the scheme and the authority that a proxy's client asked for.
var originFields = Vary{
	"X-Forwarded-Proto", "X-Forwarded-Host", "X-Forwarded-Port", "X-Forwarded-Prefix",
	"X-Forwarded-Protocol", "X-Forwarded-Scheme", "X-Forwarded-Ssl", "X-Url-Scheme",
}

// AppendForwarded appends what proxies say of a request's scheme and host, if
// anything. The result differs for two requests that any reading of those fields
// could tell apart, and is the same for two clients of one proxy.
func AppendForwarded(b []byte, request http.Header) []byte {
	for i, name := range originFields {
		for _, line := range request[name] {
			b = appendPart(b, i, line)
		}
	}
	for _, line := range request["Forwarded"] {
		b = append(b, ',')
		// Quotes are passed over, as many handlers do, so no pair can hide in another.
		for element := range strings.SplitSeq(line, ",") {
			b = append(b, ';')
			for pair := range strings.SplitSeq(element, ";") {
				if mentionsOrigin(pair) {
					b = appendPart(b, len(originFields), pair)
				}
			}
		}
	}
	return b
}

func appendPart(b []byte, kind int, text string) []byte {
	return append(binary.AppendUvarint(append(b, byte(kind)), uint64(len(text))), text...)
}

func mentionsOrigin(pair string) bool {
	folded := appendLower(make([]byte, 0, 128), pair)
	return bytes.Contains(folded, []byte("proto")) || bytes.Contains(folded, []byte("host"))
}

// ForwardedHost returns the first host that a proxy names, or "".
func ForwardedHost(request http.Header) string {
	if lines := request["X-Forwarded-Host"]; len(lines) > 0 {
		host, _ := cutMember(lines[0])
		return host
	}
	if lines := request["Forwarded"]; len(lines) > 0 {
		element, _ := cutMember(lines[0])
		for pair := range strings.SplitSeq(element, ";") {
			if name, value, _ := strings.Cut(trim(pair), "="); strings.EqualFold(name, "host") {
				return strings.Trim(value, `"`)
			}
		}
	}
	return ""
}

// ForwardedFor returns the lines of a Forwarded field with address as each hop's client.
func ForwardedFor(lines []string, address string) (changed []string) {
	for _, line := range lines {
		elements := strings.Split(line, ",")
		for i, element := range elements {
			pairs := strings.Split(element, ";")
			for j, pair := range pairs {
				if name, _, _ := strings.Cut(pair, "="); strings.EqualFold(trim(name), "for") {
					pairs[j] = name + "=" + address
				}
			}
			elements[i] = strings.Join(pairs, ";")
		}
		changed = append(changed, strings.Join(elements, ","))
	}
	return changed
}
