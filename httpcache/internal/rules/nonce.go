package rules

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen/kgen/httpcache/internal/field"
)

// maxDecoded is the most of a compressed page that is searched for a nonce.
const maxDecoded = 16 << 20

var (
	nonceSource = regexp.MustCompile(`(?i)'nonce-([^'\s]+)'`)
	metaPolicy  = regexp.MustCompile(`(?i)<meta\s[^<>]*-src[^<>]*nonce-`)
)

// Nonces returns those that the content security policies in a header name.
func Nonces(header http.Header) (nonces []string) {
	for _, policy := range slices.Concat(header["Content-Security-Policy"], header["Content-Security-Policy-Report-Only"]) {
		for _, source := range nonceSource.FindAllStringSubmatch(policy, -1) {
			nonces = append(nonces, source[1])
		}
	}
	return nonces
}

// HoldsNonce reports whether a body with these fields holds one of nonces, or
// names its own in a meta element. Markup in an unknown coding is taken to hold them.
func HoldsNonce(nonces []string, fields field.Edits, body []byte) bool {
	mediaType := field.MediaType(fields.First("Content-Type"))
	isMarkup := mediaType == "" || strings.HasSuffix(mediaType, "html") || strings.HasSuffix(mediaType, "xml")
	if len(nonces) == 0 && !isMarkup {
		return false
	}
	page, ok := decode(fields.Get("Content-Encoding"), body)
	if !ok {
		return len(nonces) > 0 && isMarkup
	}
	return slices.ContainsFunc(nonces, func(nonce string) bool { return holds(page, nonce) }) ||
		isMarkup && bytes.Contains(page, []byte("nonce-")) && metaPolicy.Match(page)
}

// holds looks for the letters and digits of nonce, as templates escape the rest in many ways.
func holds(page []byte, nonce string) bool {
	isEscaped := func(r rune) bool { return strings.ContainsRune("+/=-_", r) }
	for run := range strings.FieldsFuncSeq(nonce, isEscaped) {
		if !bytes.Contains(page, []byte(run)) {
			return false
		}
	}
	return true
}

func decode(codings []string, body []byte) (page []byte, ok bool) {
	switch strings.ToLower(strings.Join(codings, ",")) {
	case "", "identity":
		return body, true
	case "gzip":
		r, err := gzip.NewReader(bytes.NewReader(body))
		if err != nil {
			return nil, false
		}
		page, err = io.ReadAll(io.LimitReader(r, maxDecoded))
		return page, err == nil && len(page) < maxDecoded
	}
	return nil, false
}
