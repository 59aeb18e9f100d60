package main

import (
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/tier"
)

// These tests take the arguments, the environment and the probe's path from the
// manifests, and play what Kubernetes and Compose do with them.

// A manifest is the text of one.
type manifest struct {
	*site
	text string
}

func readManifest(t *testing.T, name string) manifest {
	s := newSite(t)
	data, err := os.ReadFile(name)
	s.must(err)
	return manifest{s, string(data)}
}

// all returns the groups of each match, of which there must be one.
func (m manifest) all(pattern string) (groups [][]string) {
	m.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(m.text, -1) {
		groups = append(groups, match[1:])
	}
	if len(groups) == 0 {
		m.Fatalf("the manifest has nothing like %s", pattern)
	}
	return groups
}

func (m manifest) args() []string {
	return strings.Split(m.all(`(?:args|command): \["(-.*)"\]`)[0][0], `", "`)
}

func (m manifest) probe(c *container) error {
	_, err := c.call(http.MethodGet, m.all(`(?:httpGet: \{path: |http://127.0.0.1:8080)(/\w+)`)[0][0], "")
	return err
}

func (m manifest) awaitProbe(containers ...*container) {
	m.Helper()
	for _, c := range containers {
		m.eventually(func() error { return m.probe(c) })
	}
}

// pod starts a pod at a new address, which the headless service does not have yet.
func (m manifest) pod(number int, secret map[string]string, args ...string) *container {
	addr := m.newAddr()
	fields := map[string]string{"status.podIP": addr.String(), "metadata.name": "cache-" + strconv.Itoa(number), "metadata.namespace": "test"}
	var env []string
	for _, v := range m.all(`- name: ([A-Z_]+)\s+value(?:: "(.*?)"|From: .*(?:fieldPath: ([\w.]+)|key: (\w+)))`) {
		env = append(env, v[0]+"="+strings.ReplaceAll(v[1], "$(POD_IP)", addr.String())+fields[v[2]]+secret[v[3]])
	}
	return m.run("", addr, append(m.args(), args...), env)
}

func (m manifest) endpoints(pods ...*container) {
	var addrs []netip.Addr
	for _, pod := range pods {
		addrs = append(addrs, pod.addr)
	}
	m.publish(m.all(`name: ([\w-]+)\s+spec:\s+clusterIP: None.*\s+publishNotReadyAddresses: true`)[0][0], addrs...)
}

func TestKubernetes(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	m, secret := readManifest(t, "kubernetes.yaml"), map[string]string{"token": "old"}

	// All pods start at once. Their name resolves only later, and first to one of them.
	m.all(`podManagementPolicy: Parallel`)
	pods := []*container{m.pod(0, secret), m.pod(1, secret), m.pod(2, secret)}
	m.awaitLog(pods[0], "no such host")
	if m.probe(pods[0]) == nil {
		t.Error("a pod is ready before it has found another")
	}
	m.endpoints(pods[2])
	m.awaitProbe(pods...)
	m.endpoints(pods...)
	m.awaitCluster(3, pods...)
	m.write(pods[0])

	// A rolling update changes the token. The name lags behind the pods' new addresses.
	secret = map[string]string{"token": "new", "accept": "old"}
	for i := range slices.Backward(pods) {
		m.stop(pods[i])
		pods[i] = m.pod(i, secret)
		m.awaitProbe(pods[i])
		m.endpoints(pods...)
	}

	// A pod crashes, and the set grows meanwhile.
	pods[1].kill()
	pods[1] = m.pod(1, secret)
	pods = append(pods, m.pod(3, map[string]string{"token": "new"}))
	m.endpoints(pods...)
	m.awaitCluster(4, pods...)
	m.wantKept(pods[3])
}

// OrderedReady, the default of a StatefulSet, starts a pod when the one before is ready.
func TestKubernetesOneByOne(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	m := readManifest(t, "kubernetes.yaml")
	var pods []*container
	for i := range 3 {
		pods = append(pods, m.pod(i, map[string]string{"token": "secret"}, "-min-members=1"))
		m.endpoints(pods...)
		m.awaitProbe(pods[i])
		if i == 0 {
			m.write(pods[0])
		}
	}
	m.awaitCluster(3, pods...)
	m.wantKept(pods[2])
}

// service starts a container of Compose's, whose name resolves from then on.
func (m manifest) service(name string, args ...string) *container {
	shared, services, _ := strings.Cut(m.text, "\nservices:")
	own := manifest{m.site, services}.all(`\n  ` + name + `:((?:\n    .*)+)`)[0][0]
	var env []string
	for _, v := range (manifest{m.site, shared + own}).all(`([A-Z_]+): "(.*)"`) {
		env = append(env, v[0]+"="+os.Expand(v[1], func(name string) string {
			return map[bool]string{true: "secret"}[strings.HasPrefix(name, "CACHE_AUTH:")]
		}))
	}
	addr := m.newAddr()
	m.publish(name, addr)
	return m.run("", addr, append(m.args(), args...), env)
}

func TestCompose(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	m := readManifest(t, "compose.yaml")
	third := m.service("cache-3")
	m.awaitLog(third, "no seed has answered")
	services := []*container{m.service("cache-1"), m.service("cache-2"), third}
	m.awaitProbe(services...)
	m.awaitCluster(3, services...)
	m.write(third)
	for i := range services {
		name := "cache-" + strconv.Itoa(i+1)
		m.stop(services[i])
		m.publish(name)
		services[i] = m.service(name)
		m.awaitProbe(services[i])
	}
	m.wantKept(services[0])
}

// With depends_on and service_healthy, the first must be ready while the others do not resolve.
func TestComposeOneByOne(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	m := readManifest(t, "compose.yaml")
	first := m.service("cache-1", "-min-members=1")
	m.awaitProbe(first)
	m.write(first)
	second := m.service("cache-2", "-min-members=1")
	m.awaitCluster(2, first, second)
	m.wantKept(second)
}
