package rediscache_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/httpcache"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

var _ httpcache.Bus = (*rediscache.Bus)(nil)

// openBus returns a bus whose channel is named after the prefix.
func openBus(t *testing.T, cfg rediscache.Config) *rediscache.Bus {
	t.Helper()
	bus, err := rediscache.NewBus(t.Context(), cfg, cfg.Prefix+"*")
	must(t, err)
	t.Cleanup(func() { must(t, bus.Close()) })
	return bus
}

// missed stands for a nil message.
const missed = "(missed)"

// subscribe subscribes again and again, as an HTTP cache does.
func subscribe(t *testing.T, bus *rediscache.Bus) <-chan string {
	messages, ctx := make(chan string), t.Context()
	deliver := func(message []byte) {
		text := string(message)
		if message == nil {
			text = missed
		}
		select {
		case messages <- text:
		case <-ctx.Done():
		}
	}
	go func() {
		for ctx.Err() == nil {
			_ = bus.Subscribe(ctx, deliver)
			time.Sleep(10 * time.Millisecond)
		}
	}()
	return messages
}

func receive(t *testing.T, messages <-chan string) string {
	t.Helper()
	select {
	case got := <-messages:
		return got
	case <-time.After(time.Minute):
		t.Fatal("no message has come")
		return ""
	}
}

func wantMessage(t *testing.T, messages <-chan string, want string) {
	t.Helper()
	if got := receive(t, messages); got != want {
		t.Fatalf("the message is %q; want %q", got, want)
	}
}

func testBusCarriesMessages(t *testing.T, url string) {
	cfg := config(url)
	bus := openBus(t, cfg)
	subscribers := []<-chan string{subscribe(t, bus), subscribe(t, openBus(t, cfg))}
	for _, text := range []string{missed, "", "a\r\n\x00\xff"} {
		if text != missed {
			must(t, bus.Publish(t.Context(), []byte(text)))
		}
		for _, messages := range subscribers {
			wantMessage(t, messages, text)
		}
	}
}

// A service gives its bus the Config of its stores, whose values may be small.
func TestBusCarriesTheLongestMessageOfAnHTTPCache(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	cfg.MaxValueSize = 4
	bus := openBus(t, cfg)
	messages, longest := subscribe(t, bus), strings.Repeat("a", 64<<10)
	wantMessage(t, messages, missed)
	must(t, bus.Publish(t.Context(), []byte(longest)))
	wantMessage(t, messages, longest)
}

func TestBusTellsOfMissedMessages(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	bus := openBus(t, cfg)
	messages := subscribe(t, bus)
	wantMessage(t, messages, missed)

	// The subscriber takes one message for each thousand that are published.
	const flood = "for n = 1, 1000 do redis.call('PUBLISH', ARGV[1], 1000 * (ARGV[2] - 1) + n) end"
	for i := 1; ; i++ {
		if i > 200 {
			t.Fatal("nothing was said to be missed")
		}
		server.Do("EVAL", flood, "0", cfg.Prefix+"*", strconv.Itoa(i))
		got := receive(t, messages)
		if got == missed {
			break
		}
		if got != strconv.Itoa(i) {
			t.Fatalf("message %d is %q, and none was said to be missed", i, got)
		}
	}

	messages = subscribe(t, openBus(t, cfg))
	wantMessage(t, messages, missed)
	server.Kill()
	wantUnavailable(t, "Publish", bus.Publish(t.Context(), nil))
	server.Restart()
	wantMessage(t, messages, missed)
}

func TestBusRefusals(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	_, err := rediscache.NewBus(t.Context(), cfg, "")
	wantError(t, err, "channel has 0 bytes")

	addUser(server)
	cfg.Username, cfg.Password, cfg.MaxValueSize = "app", "p@ss/w#rd", 4
	bus := openBus(t, cfg)
	wantError(t, bus.Publish(t.Context(), make([]byte, 64<<10+1)), "MaxValueSize is 4")
	wantError(t, bus.Publish(t.Context(), nil), "NOPERM")
	wantError(t, bus.Subscribe(t.Context(), func([]byte) {}), "NOPERM")

	server.Do(strings.Fields("ACL SETUSER app +publish +subscribe &*")...)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := bus.Subscribe(ctx, func([]byte) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, Subscribe gives %v", err)
	}
	if err := bus.Subscribe(t.Context(), func([]byte) { bus.Close() }); !errors.Is(err, kgen.ErrClosed) {
		t.Errorf("closed, Subscribe gives %v", err)
	}
}
