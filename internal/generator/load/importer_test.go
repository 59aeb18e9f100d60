package load

import "testing"

func TestCauseIn(t *testing.T) {
	for message, want := range map[string]string{
		"no required module provides package a.test/b; to add it:\n\tgo get a.test/b": "no required module provides package a.test/b",
		"a.test/b@v1.0.0 requires\n\ta.test/c@v1.0.0 requires\n\ta.test/d@v1.0.0: module lookup disabled by GOPROXY=off": "a.test/b@v1.0.0 requires " +
			"a.test/c@v1.0.0 requires a.test/d@v1.0.0: module lookup disabled by GOPROXY=off",
	} {
		if got := causeIn(message); got != want {
			t.Errorf("causeIn(%q) = %q; want %q", message, got, want)
		}
	}
}
