// Package style holds the tests of the project's rules for its own code, where no
// linter has the rule.
package style
