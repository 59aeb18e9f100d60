package cluster

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
)

// TestMain also serves as the program of a node in a process of its own.
func TestMain(m *testing.M) {
	if id := os.Getenv("KGEN_TEST_NODE"); id != "" {
		if err := runProcess(id); err != nil {
			log.Fatal(err)
		}
		return
	}
	// The tests mostly wait, so run more of them than there are cores, unless told otherwise.
	if err := flag.Set("test.parallel", "5"); err != nil {
		log.Fatal(err)
	}
	// A probe that is under way when memberlist stops runs to its time-out.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/hashicorp/memberlist.(*Memberlist).probeNode"))
}

// runProcess prints a line once it is ready, and ends with its input.
func runProcess(id string) (err error) {
	env, cfg := FromEnv(), testConfig(os.Getenv("KGEN_TEST_CLUSTER"), id)
	cfg.BindAddr, cfg.Seeds, cfg.RepairInterval = env.BindAddr, env.Seeds, env.RepairInterval
	if cfg.ReplicationFactor, err = strconv.Atoi(os.Getenv("KGEN_TEST_FACTOR")); err != nil {
		return err
	}
	if cfg.Cache.MaxSize, err = strconv.ParseInt(os.Getenv("KGEN_TEST_CAPACITY"), 10, 64); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	node, err := Start(ctx, cfg)
	if err != nil {
		return err
	}
	if err := node.Ready(ctx); err != nil {
		return err
	}
	fmt.Println("ready")
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// A process is a node that can be killed in earnest.
type process struct {
	id, addr string
	cmd      *exec.Cmd
}

// onlyCoordinates makes a node so light that it owns nothing.
func onlyCoordinates(c *Config) { c.Weight = 1e-6 }

// spawn starts a process, with the settings of the given node, and waits until it is ready.
func (r *rig) spawn(p *process, like *testNode) {
	r.Helper()
	if p.addr == "" {
		p.addr = "127.0.0.1:" + redistest.FreePort(r)
		r.register(p.id, netip.MustParseAddrPort(p.addr))
	}
	program, err := os.Executable()
	r.must(err)
	cmd := exec.Command(program)
	cmd.Env = append(os.Environ(), "KGEN_TEST_NODE="+p.id, "KGEN_TEST_CLUSTER="+like.cfg.Name,
		fmt.Sprint("KGEN_TEST_FACTOR=", like.cfg.ReplicationFactor), fmt.Sprint("KGEN_TEST_CAPACITY=", like.cfg.Cache.MaxSize),
		"CACHE_BIND="+p.addr, "CACHE_SEEDS="+like.Addr(), "GORACE=halt_on_error=1")
	cmd.Stderr = os.Stderr
	_, err = cmd.StdinPipe()
	r.must(err)
	out, err := cmd.StdoutPipe()
	r.must(err)
	r.must(cmd.Start())
	p.cmd = cmd
	r.Cleanup(p.kill)
	_, err = bufio.NewReader(out).ReadString('\n')
	r.must(err)
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have been killed before
	_ = p.cmd.Wait()
}

// spawnAll starts so many processes around a coordinator.
func (r *rig) spawnAll(count int, coordinator *testNode) (processes []*process) {
	r.Helper()
	for i := range count {
		processes = append(processes, &process{id: "p" + strconv.Itoa(i)})
		r.spawn(processes[i], coordinator)
	}
	r.sees(coordinator, count+1, count+1)
	r.ready(coordinator)
	return processes
}

func TestKilledProcessesKeepThePromise(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	r := newRig(t, both(onlyCoordinates, func(c *Config) { c.Cache.MaxSize, c.MaxHintsPerNode = 32, 4 }), "coordinator")
	coordinator := r.node("coordinator")
	processes := r.spawnAll(3, coordinator)
	r.underLoad(func(h *history) {
		for _, p := range processes {
			r.degrade(0.02, time.Millisecond)
			h.await(t, 60)
			p.kill()
			h.await(t, 30)
			r.degrade(0, 0)
			r.spawn(p, coordinator)
		}
		h.await(t, 60)
	})
}
