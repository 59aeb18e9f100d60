package httpcache

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// IgnoreCookies has the cookies whose names match any of patterns removed from each
// request, before the cache and the handler see it. Outer middleware still sees them.
// In a pattern such as "_ga*", a * matches any text, and all else is literal.
// Each call replaces the patterns of the one before.
func (c *Cache) IgnoreCookies(patterns ...string) {
	c.change(func(s *settings) { s.ignoredCookies = compile(patterns) })
}

// IgnoreParams is [Cache.IgnoreCookies] for the parameters of the query, such as "utm_*".
func (c *Cache) IgnoreParams(patterns ...string) {
	c.change(func(s *settings) { s.ignoredParams = compile(patterns) })
}

// withoutIgnored returns r, or a copy if there is anything to remove.
func (s *settings) withoutIgnored(r *http.Request) *http.Request {
	if len(s.ignoredCookies)+len(s.ignoredParams) == 0 {
		return r
	}
	cookies, fewerCookies := s.keptCookies(r.Header["Cookie"])
	query, fewerParams := without(r.URL.RawQuery, "&", s.ignoresParam)
	if !fewerCookies && !fewerParams {
		return r
	}
	r = r.WithContext(r.Context())
	if fewerCookies {
		r.Header = maps.Clone(r.Header)
		r.Header["Cookie"] = cookies
		if len(cookies) == 0 {
			delete(r.Header, "Cookie")
		}
	}
	if fewerParams {
		r.URL = new(*r.URL)
		r.URL.RawQuery, r.URL.ForceQuery = query, false
		r.RequestURI, _, _ = strings.Cut(r.RequestURI, "?")
		if r.RequestURI != "" && query != "" {
			r.RequestURI += "?" + query
		}
		r.Form = maps.Clone(r.Form) // outer middleware may have parsed the query
		maps.DeleteFunc(r.Form, func(name string, _ []string) bool { return s.ignoredParams.match(name) && !r.PostForm.Has(name) })
	}
	return r
}

// handBackUploads lets the server remove the temporary files of a form that the
// handler has parsed from r, a copy of original.
func handBackUploads(r, original *http.Request) {
	if r.MultipartForm != original.MultipartForm {
		original.MultipartForm = r.MultipartForm
	}
}

func (s *settings) keptCookies(lines []string) (kept []string, fewer bool) {
	line, fewer := without(strings.Join(lines, "; "), ";", func(name string) bool {
		return s.ignoredCookies.match(strings.TrimSpace(name))
	})
	if line := strings.Trim(line, "; \t"); fewer && line != "" {
		kept = []string{line}
	}
	return kept, fewer
}

func (s *settings) ignoresParam(escaped string) bool {
	name, err := url.QueryUnescape(escaped)
	return err == nil && s.ignoredParams.match(name)
}

// without removes the ignored pairs from a list of name=value, and leaves the others as they are.
func without(list, separator string, ignored func(name string) bool) (rest string, fewer bool) {
	kept := make([]string, 0, 16)
	for pair := range strings.SplitSeq(list, separator) {
		if name, _, _ := strings.Cut(pair, "="); pair != "" && ignored(name) {
			fewer = true
		} else {
			kept = append(kept, pair)
		}
	}
	if !fewer {
		return list, false
	}
	return strings.Join(kept, separator), true
}

// namePatterns hold the texts between the stars of each pattern.
type namePatterns [][]string

func compile(patterns []string) (compiled namePatterns) {
	for _, pattern := range patterns {
		compiled = append(compiled, strings.Split(pattern, "*"))
	}
	return compiled
}

func (p namePatterns) match(name string) bool {
	return slices.ContainsFunc(p, func(texts []string) bool {
		rest, ok := strings.CutPrefix(name, texts[0])
		if !ok || len(texts) == 1 {
			return ok && rest == ""
		}
		for _, text := range texts[1 : len(texts)-1] {
			_, rest, ok = strings.Cut(rest, text)
			if !ok {
				return false
			}
		}
		return strings.HasSuffix(rest, texts[len(texts)-1])
	})
}
