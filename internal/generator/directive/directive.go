// Package directive parses //kgen:cache comments.
package directive

import (
	"go/token"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/diag"
)

const (
	// Prefix starts every directive.
	Prefix = "//kgen:cache"
	// Usage shows the least that a directive says.
	Usage = Prefix + " Name key=Type value=Type"

	// DefaultPolicy is the policy of a directive that names none.
	DefaultPolicy = "adaptive"
	// CustomPolicy is the policy of a directive that says policy=custom:MyType.
	CustomPolicy = "custom"

	xxhash = "xxhash"

	// maxLength bounds a directive, in bytes, and with it the nesting of its types.
	maxLength = 4096
)

var optionNames = []string{"key", "value", "policy", "hash"}

// Directive describes one cache.
type Directive struct {
	Pos     token.Position
	Name    string
	NamePos token.Position

	Key, Value *Expr

	Policy string // in lower case
	Custom *Expr  // the type of a CustomPolicy
	// Unknown is a mistaken policy that may be a type for which custom: was left out.
	Unknown *Expr

	XXHash   bool
	HashFunc *Expr // nil for the default hash and for xxhash
	HashPos  token.Position
}

// String returns the directive in its normal form, which parses to the same directive.
func (d *Directive) String() string {
	text := Prefix + " " + d.Name + " key=" + d.Key.String() + " value=" + d.Value.String() + " policy=" + d.Policy
	if d.Custom != nil {
		text += ":" + d.Custom.String()
	}
	switch {
	case d.XXHash:
		text += " hash=" + xxhash
	case d.HashFunc != nil:
		text += " hash=" + d.HashFunc.String()
	}
	return text
}

// Exprs returns those of the directive's expressions that it has.
func (d *Directive) Exprs() []*Expr {
	return slices.DeleteFunc([]*Expr{d.Key, d.Value, d.Custom, d.Unknown, d.HashFunc}, func(e *Expr) bool { return e == nil })
}

// Parse parses the comment at pos, given the names of the built-in policies.
//
// It returns nil unless the comment is a directive that names its cache; a
// comment that narrowly fails to be a directive is a mistake. A directive that
// comes with mistakes lacks the parts that they concern.
func Parse(comment string, pos token.Position, policies []string) (*Directive, diag.List) {
	p := parser{Directive: Directive{Pos: pos, Policy: DefaultPolicy}, policies: policies}
	rest, ok := strings.CutPrefix(comment, Prefix)
	switch {
	case !ok || rest != "" && !isBlank(rest[0]):
		if nearMiss(comment) {
			p.errorf(0, "this comment is almost a directive; start it with exactly %q and a space", Prefix)
		}
	case len(comment) > maxLength:
		p.errorf(0, "directive is longer than %d bytes; declare its types and use their names", maxLength)
	default:
		p.parse(comment)
	}
	if p.Name == "" {
		return nil, p.errs
	}
	return &p.Directive, p.errs
}

// opening matches the first word of a comment, or two words that a colon joins.
var opening = regexp.MustCompile(`^/[/*]+[\s\pZ]*\+?(?:go:)?(\w+(?:\s*:\s*|[ .\-])?\w*)`)

// nearMiss reports whether comment was meant as a directive. Prose about kgen
// and a directive that has been commented out are not.
func nearMiss(comment string) bool {
	match := opening.FindStringSubmatch(comment)
	if match == nil {
		return false
	}
	word := strings.Join(strings.Fields(match[1]), "")
	_, near := diag.Closest(word, []string{strings.TrimPrefix(Prefix, "//")})
	hasOptions := strings.Contains(comment, "key=") && strings.Contains(comment, "value=")
	return strings.HasPrefix(comment, "//kgen:") ||
		near && (hasOptions || strings.Contains(word, ":")) ||
		hasOptions && strings.HasPrefix(comment, "//kgen ")
}

type parser struct {
	Directive
	policies []string
	errs     diag.List
}

func (p *parser) errorf(offset int, format string, args ...any) {
	p.errs.Addf(diag.Shift(p.Pos, offset), format, args...)
}

func (p *parser) parse(comment string) {
	head, options, unclosed := split(comment, len(Prefix))
	p.parseName(head)
	if head.text == "" && len(options) == 0 {
		return
	}

	seen := map[string]bool{}
	for _, o := range options {
		name := o.name.text
		switch field, isSetting := configField(name); {
		case isSetting:
			p.errorf(o.name.offset, "%s is not an option of a directive; set %s in the kgen.Config that the constructor takes", name, field)
		case !slices.Contains(optionNames, name):
			p.errorf(o.name.offset, "unknown option %q; %s", name,
				diag.Suggest(name, optionNames, "the options are "+strings.Join(optionNames, ", ")))
			// One slip makes one error, and not a second for the option that was meant.
			name, _ = diag.Closest(name, optionNames)
		case seen[name]:
			p.errorf(o.name.offset, "option %s is repeated; give it once", name)
		case o.value.text == "":
			p.errorf(o.name.offset, "option %s is empty; write its value after the =", name)
		default:
			p.parseOption(name, o.value)
		}
		seen[name] = true
	}
	for _, name := range []string{"key", "value"} {
		// What is left open swallows the options after it, and has its own error.
		if !seen[name] && (!unclosed || len(p.errs) == 0) {
			p.errorf(0, "directive has no %s type; add %s=Type", name, name)
		}
	}
}

func (p *parser) parseName(head span) {
	name := head.text
	if i := strings.IndexAny(name, " \t"); i >= 0 {
		name = name[:i]
		stray := trim(head.text[i:], head.offset+i)
		p.errorf(stray.offset, "unexpected %q after the name; write each option as name=value", stray.text)
	}
	switch {
	case name == "":
		p.errorf(0, "directive has no name; write %s", Usage)
	case !token.IsIdentifier(name) || name == "_" || name == "init":
		p.errorf(head.offset, "%q cannot name a type; use a Go identifier such as Users", name)
	default:
		p.Name, p.NamePos = name, diag.Shift(p.Pos, head.offset)
	}
}

func (p *parser) parseOption(name string, value span) {
	switch name {
	case "key":
		p.Key = p.parseExpr("key type", value)
	case "value":
		p.Value = p.parseExpr("value type", value)
	case "policy":
		p.parsePolicy(value)
	case "hash":
		p.HashPos = diag.Shift(p.Pos, value.offset)
		p.XXHash = value.text == xxhash
		if !p.XXHash {
			p.HashFunc = p.parseExpr("hash function", value)
		}
	}
}

func (p *parser) parsePolicy(value span) {
	name, typ, _ := strings.Cut(value.text, ":")
	switch policy := strings.ToLower(value.text); {
	case slices.Contains(p.policies, policy):
		p.Policy = policy
	case !strings.EqualFold(name, CustomPolicy):
		p.errorf(value.offset, "unknown policy %q; %s", value.text,
			diag.Suggest(policy, p.policies, "use "+strings.Join(p.policies, ", ")+" or custom:MyType"))
		if e, err := parseExpr(strings.TrimPrefix(value.text, "*")); err == nil {
			e.Pos, p.Unknown = diag.Shift(p.Pos, value.offset), e
		}
	case typ == "":
		p.errorf(value.offset, "custom policy has no type; write policy=custom:MyType")
	default:
		p.Policy = CustomPolicy
		p.Custom = p.parseExpr("policy type", trim(typ, value.offset+len(name)+1))
	}
}

func (p *parser) parseExpr(role string, value span) *Expr {
	e, err := parseExpr(value.text)
	if err != nil {
		p.errorf(value.offset, "%s %q does not parse: %v; write it as in Go, and each option as name=value", role, value.text, err)
		return nil
	}
	e.Role, e.Pos = role, diag.Shift(p.Pos, value.offset)
	return e
}
