package membership

import (
	"net/netip"
	"testing"
	"time"
)

func TestCrashedMemberReturnsOnlyInPerson(t *testing.T) {
	const later = 10 * grace
	awake, newcomer, paused, now := testRoster(), testRoster(), testRoster(), start.Add(later)
	a := run("a", 0)
	a.Addr = netip.MustParseAddrPort("127.0.0.1:1")
	paused.listed(a, start)
	awake.listed(a, start)
	awake.down(a, start)
	newcomer.merge(awake.places(now), now)

	for older, r := range map[string]*roster{"older=1": awake, "older=0": newcomer} {
		if !r.listed(a, now) {
			t.Error("the paused node is believed")
		}
		r.merge(paused.places(now), now)
		want(t, r, later, older+" rejoins=0")
		r.reached(a.Incarnation(), now)
		want(t, r, later, older+" rejoins=1 a@0s")
		if s, _ := r.snapshot(now); s.Returned[a.Incarnation()].After(start) || len(s.Returned) != 1 {
			t.Errorf("the returned are %v", s.Returned)
		}
	}
}

func TestMemberlistIsBelievedWhileItRemembers(t *testing.T) {
	r, a := testRoster(), run("a", time.Hour)
	r.listed(a, start)
	if !r.down(a, start) || r.down(a, start) || r.listed(a, start.Add(time.Second)) {
		t.Error("one failure is not counted once, or its refutation is doubted")
	}
	want(t, r, time.Second, "older=0 rejoins=0 a@1h0m0s")
}

func TestWakingNodeChecksWhatItHears(t *testing.T) {
	const later = 10 * grace
	awake, paused, now := testRoster(), testRoster(), start.Add(later)
	crashed, cutOff := run("crashed", time.Hour), run("cut off", time.Hour)
	for i, m := range []*Member{&crashed, &cutOff} {
		m.Addr = netip.AddrPortFrom(netip.IPv6Loopback(), uint16(i+1))
		paused.listed(*m, start)
		awake.listed(*m, start)
		awake.down(*m, start)
	}
	paused.unreachable(cutOff.Incarnation(), now) // which alone is no failure
	if reported := paused.merge(awake.places(now), now); len(reported) != 2 {
		t.Errorf("the node is to dial %v", reported)
	}
	paused.unreachable(crashed.Incarnation(), now)
	paused.reached(cutOff.Incarnation(), now)
	paused.unreachable(cutOff.Incarnation(), now)
	want(t, paused, later, "older=0 rejoins=0 cut off@1h0m0s")
}
