package membership

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/memberlist"
)

func ExampleSplitHostPort() {
	fmt.Println(SplitHostPort("[::1]:7946"))
	// Output: ::1 7946 <nil>
}

const grace = time.Minute

var start = time.Unix(1000, 0)

func run(id string, boot time.Duration) Member { return Member{ID: id, Boot: int64(boot)} }

func testRoster() *roster {
	return newRoster(Config{Self: run("self", 10*time.Second), Grace: grace, LongSeparation: time.Hour, MaxClockSkew: time.Second, Heartbeat: time.Second, Clock: func() time.Time { return start }})
}

// want checks the others that have a place, and the two counters.
func want(t *testing.T, r *roster, at time.Duration, want string) {
	t.Helper()
	s, _ := r.snapshot(start.Add(at))
	got := fmt.Sprintf("older=%d rejoins=%d", s.OlderMembers, s.Rejoins)
	for _, m := range s.Members {
		if m.ID != "self" {
			got += fmt.Sprintf(" %s@%v", m.ID, time.Duration(m.Boot))
			got += map[bool]string{true: "/restarted"}[m.Restarted] + map[bool]string{true: "/failed"}[m.Failed]
		}
	}
	if got != want {
		t.Errorf("after %v the roster is %q; want %q", at, got, want)
	}
}

func TestFailureKeepsThePlaceForTheGrace(t *testing.T) {
	r, a := testRoster(), run("a", time.Hour)
	r.up(a, start)
	r.down(a, start)
	want(t, r, grace-1, "older=0 rejoins=0 a@1h0m0s/failed")
	r.up(a, start.Add(grace-1))
	r.down(a, start.Add(grace))
	if _, next := r.snapshot(start.Add(grace)); !next.Equal(start.Add(2 * grace)) {
		t.Errorf("the grace ends at %v", next)
	}
	want(t, r, 2*grace, "older=0 rejoins=0")
	r.up(a, start.Add(3*grace))
	want(t, r, 3*grace, "older=0 rejoins=1 a@1h0m0s")
}

func TestAbsences(t *testing.T) {
	r, a, older := testRoster(), run("a", time.Hour), run("older", 0)
	check := func(m Member, want Exclusions) {
		t.Helper()
		if s, _ := r.snapshot(start); s.Exclusions[m.Incarnation()] != want {
			t.Errorf("the exclusions of %s are %+v; want %+v", m.ID, s.Exclusions[m.Incarnation()], want)
		}
	}
	r.joined = true
	r.up(a, start)
	r.down(a, start)
	r.noteExclusions(a.Incarnation(), 1) // its copies cannot be merged yet
	check(a, Exclusions{})
	r.up(a, start.Add(grace))
	r.noteExclusions(a.Incarnation(), 2)
	r.noteExclusions(a.Incarnation(), 2)
	check(a, Exclusions{Theirs: 1, Ours: 2})
	want(t, r, grace, "older=0 rejoins=2 a@1h0m0s")

	r.down(a, start.Add(grace))
	r.unmerged(a.Incarnation())
	r.up(a, start.Add(grace))
	r.up(a, start.Add(grace))
	want(t, r, grace, "older=0 rejoins=3 a@1h0m0s")

	r.up(older, start) // it may have lost its place before this node started
	check(older, Exclusions{Theirs: 1})
}

func TestRestart(t *testing.T) {
	first, second := run("a", time.Second), run("a", time.Hour)
	r := testRoster()
	r.up(first, start)
	r.up(second, start)
	want(t, r, 0, "older=1 rejoins=0 a@1h0m0s/restarted")
	second.Leaving = true
	r.down(second, start)
	r.down(first, start)
	want(t, r, 0, "older=1 rejoins=0")
	r.up(run("a", 2*time.Hour), start)
	want(t, r, 0, "older=1 rejoins=0 a@2h0m0s")

	// If the clock was set back, the new run takes over once the old is seen to be dead.
	r, second.Leaving = testRoster(), false
	r.up(second, start)
	r.up(first, start)
	r.down(second, start)
	want(t, r, 0, "older=0 rejoins=0 a@1s/restarted")
}

func TestNodesAgreeOnPlaces(t *testing.T) {
	old, newcomer, a := testRoster(), testRoster(), run("a", time.Hour)
	old.up(a, start)
	newcomer.merge(old.places(start), start) // memberlist has not told it of a suspect
	want(t, newcomer, 0, "older=0 rejoins=0 a@1h0m0s/failed")

	a.Leaving = true
	old.down(a, start)
	old.merge(newcomer.places(start), start)
	newcomer.merge(old.places(start), start)
	want(t, old, 0, "older=0 rejoins=0")
	want(t, newcomer, 0, "older=0 rejoins=0")
}

// On one side of a long split a has just failed. The other gave it up long ago.
func TestNodesAgreeOnAPlaceLostLongAgo(t *testing.T) {
	const later = 10 * grace
	early, late, a, now := testRoster(), testRoster(), run("a", time.Hour), start.Add(later)
	early.up(a, start)
	early.down(a, start)
	late.up(a, start)
	late.down(a, now)
	early.merge(late.places(now), now)
	late.merge(early.places(now), now)
	want(t, early, later, "older=0 rejoins=0")
	want(t, late, later, "older=0 rejoins=0")
	if places := early.places(now.Add(formerMemory)); len(places) != 1 {
		t.Errorf("long after anybody gave a its place, the places are still %v", places)
	}
}

func TestPausedNodeBringsNoLeaverBack(t *testing.T) {
	const later = 10 * grace
	awake, paused, a, now := testRoster(), testRoster(), run("a", time.Hour), start.Add(later)
	leaving := a
	leaving.Leaving = true
	awake.up(a, start)
	awake.down(leaving, start)
	paused.up(a, start)

	awake.up(a, now) // memberlist has forgotten a, and believes the paused node
	awake.merge(paused.places(now), now)
	want(t, awake, later, "older=0 rejoins=0")
	paused.merge(awake.places(now), now)
	paused.up(a, now)
	paused.down(a, now)
	want(t, paused, later, "older=0 rejoins=0")
}

func TestFormerMembersAreBounded(t *testing.T) {
	r := testRoster()
	for i := range maxFormer + 10 {
		m := run(fmt.Sprint(i), time.Hour)
		r.up(m, start)
		m.Leaving = true
		r.down(m, start)
	}
	if len(r.records) != maxFormer+1 {
		t.Errorf("the roster has %d records", len(r.records))
	}
}

func TestMetadataFits(t *testing.T) {
	data, err := metadata.Append(nil, Member{ID: strings.Repeat("n", MaxID), Boot: 1 << 62, Addr: netip.MustParseAddrPort("[2001:db8::1]:7946"), Weight: 0.1})
	if err != nil || len(data) > memberlist.MetaMaxSize-100 {
		t.Errorf("the metadata has %d bytes, %v", len(data), err)
	}
}

// These bytes never change: nodes of version 1 must go on knowing each other.
func TestVersion1(t *testing.T) {
	m := Member{ID: "a", Boot: 1_800_000_000e9, Addr: netip.MustParseAddrPort("192.0.2.1:7946"), Weight: 2, Leaving: true}
	state, _ := states.Append(nil, []place{{m, time.Minute}})
	fixture, err := os.ReadFile("testdata/v1.hex")
	if got := fmt.Sprintf("%x\n%s\n", m.Incarnation(), hex.EncodeToString(state)); strings.ReplaceAll(string(fixture), "\r", "") != got {
		t.Errorf("the incarnation and the state are\n%swant\n%s%v", got, fixture, err)
	}
}
