package field

import "strings"

// ParseTargeted reads a field such as CDN-Cache-Control (RFC 9213), which is a
// dictionary of RFC 9651. It returns false if the field is empty or malformed, and
// so is to be ignored. Of repeated directives the last counts.
func ParseTargeted(lines []string) (cc CacheControl, ok bool) {
	if len(lines) == 0 {
		return cc, false
	}
	directives, ok := parseDictionary(strings.Join(lines, ","))
	for name, value := range directives {
		if value != "?0" {
			cc.add(name, value, value != "?1")
		}
	}
	return cc, ok && len(directives) > 0
}

// parseDictionary returns the text of each member's value, without its parameters.
func parseDictionary(s string) (map[string]string, bool) {
	members := map[string]string{}
	for p := (structured{rest: trim(s)}); p.rest != ""; {
		name, value := p.key(), "?1"
		if p.take("=") {
			start := p.rest
			p.itemOrList()
			value = start[:len(start)-len(p.rest)]
		}
		p.parameters()
		p.span(" \t")
		if p.rest != "" {
			p.require(p.take(","))
			p.span(" \t")
			p.require(p.rest != "")
		}
		if p.malformed {
			return nil, false
		}
		members[name] = value
	}
	return members, true
}

// structured consumes a structured field. Once malformed, it has no rest.
type structured struct {
	rest      string
	malformed bool
}

const (
	digits  = "0123456789"
	lower   = "abcdefghijklmnopqrstuvwxyz"
	letters = lower + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

func (p *structured) require(ok bool) {
	if !ok {
		p.rest, p.malformed = "", true
	}
}

func (p *structured) take(prefix string) (taken bool) {
	p.rest, taken = strings.CutPrefix(p.rest, prefix)
	return taken
}

func (p *structured) startsWithOneOf(set string) bool {
	return p.rest != "" && strings.IndexByte(set, p.rest[0]) >= 0
}

// span consumes and returns the longest run of the bytes in set.
func (p *structured) span(set string) string {
	start := p.rest
	p.rest = strings.TrimLeft(start, set)
	return start[:len(start)-len(p.rest)]
}

func (p *structured) key() string {
	p.require(p.startsWithOneOf(lower + "*"))
	return p.span(lower + digits + "_-.*")
}

func (p *structured) parameters() {
	for p.take(";") {
		p.span(" ")
		p.key()
		if p.take("=") {
			p.item()
		}
	}
}

func (p *structured) itemOrList() {
	if !p.take("(") {
		p.item()
		return
	}
	p.span(" ")
	for !p.malformed && !p.take(")") {
		p.item()
		p.parameters()
		p.require(p.startsWithOneOf(" )"))
		p.span(" ")
	}
}

func (p *structured) item() {
	switch {
	case p.take("?0"), p.take("?1"):
	case p.take(`"`), p.take(`%"`):
		p.restOfString()
	case p.take(":"):
		p.span(letters + digits + "+/=")
		p.require(p.take(":"))
	case p.startsWithOneOf(letters + "*"):
		p.span(letters + digits + "!#$%&'*+-.^_`|~:/")
	default:
		p.number()
	}
}

func (p *structured) number() {
	isDate := p.take("@")
	p.take("-")
	whole := len(p.span(digits))
	p.require(1 <= whole && whole <= 15)
	if !isDate && p.take(".") {
		fraction := len(p.span(digits))
		p.require(whole <= 12 && 1 <= fraction && fraction <= 3)
	}
}

func (p *structured) restOfString() {
	for !p.malformed && !p.take(`"`) {
		switch {
		case p.take(`\"`), p.take(`\\`):
		case p.rest != "" && ' ' <= p.rest[0] && p.rest[0] <= '~' && p.rest[0] != '\\':
			p.rest = p.rest[1:]
		default:
			p.require(false)
		}
	}
}
