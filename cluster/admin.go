package cluster

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/kgen/kgen/admin"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/replica"
)

// AdminRoutes returns the cluster's routes, for [admin.Config]:
//
//	GET  /cluster/members              Members
//	GET  /cluster/ring                 each member's share of the partitions
//	GET  /dist/metrics                 Stats
//	GET  /dist/owners?cache=&key=      the owners of a key, the primary first
//	GET  /internal/merkle              the digests of this node's copies
//	GET  /internal/keys?cursor=&limit= a page of this node's keys, without values
//	POST /evict, /trigger-expiration   on this node's replicas
//
// A key is given as its codec encodes it. Without a cache, it is one of the cache
// that was opened first on this node.
func (n *Node) AdminRoutes() []admin.Route {
	type reply struct {
		Status string `json:"status"`
	}
	trigger := func(path string, start func()) admin.Route {
		return admin.Post(path, func(*http.Request) (reply, error) {
			start()
			return reply{"started"}, nil
		})
	}
	return []admin.Route{
		admin.Get("/cluster/members", func(*http.Request) ([]Member, error) { return n.Members(), nil }),
		admin.Get("/cluster/ring", n.showRing),
		admin.Get("/dist/metrics", func(*http.Request) (Stats, error) { return n.Stats(), nil }),
		admin.Get("/dist/owners", n.showOwners),
		admin.Get("/internal/merkle", n.showMerkle),
		admin.Get("/internal/keys", n.showKeys),
		trigger("/evict", n.store.Values().TriggerEviction),
		trigger("/trigger-expiration", n.store.Values().TriggerExpiration),
	}
}

type (
	shownRing struct {
		Partitions, ReplicationFactor int
		Members                       []shownShare
	}
	shownShare struct {
		Member
		Primaries, Replicas int // the partitions that it owns first, and at all
	}
)

func (n *Node) showRing(*http.Request) (shownRing, error) {
	v := n.view.Load()
	shares := make([]shownShare, len(v.placed))
	for i, m := range v.placed {
		shares[i].Member = m.export()
	}
	for p := range placement.Partitions {
		for rank, i := range v.table.Owners(p) {
			shares[i].Replicas++
			if rank == 0 {
				shares[i].Primaries++
			}
		}
	}
	return shownRing{placement.Partitions, n.cfg.ReplicationFactor, shares}, nil
}

type shownOwners struct {
	Cache     string
	Partition int
	Owners    []Member
}

func (n *Node) showOwners(r *http.Request) (shownOwners, error) {
	query := r.URL.Query()
	name := query.Get("cache")
	if first := n.firstCache.Load(); name == "" && first != nil {
		name = *first
	}
	if !query.Has("key") || name == "" || len(name) > protocol.MaxName {
		return shownOwners{}, fmt.Errorf("%w: give a key, and the name of its cache", admin.ErrBadRequest)
	}
	p := placement.Of(protocol.Prefix(name) + query.Get("key"))
	return shownOwners{name, p, export(n.view.Load().owners(nil, p))}, nil
}

type shownMerkle struct {
	Root     string
	Branches []string
}

func (n *Node) showMerkle(*http.Request) (shownMerkle, error) {
	v := n.view.Load()
	t := n.tree(v, v.self)
	shown := shownMerkle{Root: fmt.Sprintf("%016x", t.root)}
	for _, digest := range t.branches {
		shown.Branches = append(shown.Branches, fmt.Sprintf("%016x", digest))
	}
	return shown, nil
}

type (
	shownKeys struct {
		Keys []shownKey
		Next string `json:",omitempty"` // the cursor of the next page
	}
	shownKey struct {
		Cache, Key string // the key as in a URL's query, since it need not be text
		Partition  int
		Version    string
		Tombstone  bool
	}
)

func (n *Node) showKeys(r *http.Request) (shownKeys, error) {
	const mostKeys = 10_000
	shown, query := shownKeys{Keys: []shownKey{}}, r.URL.Query()
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), "100"))
	if err != nil || limit < 1 || limit > mostKeys {
		return shown, fmt.Errorf("%w: limit must be a number from 1 to %d", admin.ErrBadRequest, mostKeys)
	}
	p, q := 0, replica.Everything
	if cursor := query.Get("cursor"); cursor != "" {
		if _, err := fmt.Sscanf(strings.Replace(cursor, "-", " ", 1), "%d %x", &p, &q.After); err != nil || p < 0 {
			return shown, fmt.Errorf("%w: cursor must be the Next of a page", admin.ErrBadRequest)
		}
	}

	for v := n.view.Load(); p < placement.Partitions; p, q.After = p+1, "" {
		for _, e := range n.store.List(p, v.epochOf(p), q).Entries {
			prefix, key := protocol.Split(e.Key)
			version := fmt.Sprintf("%d-%016x", e.Version.Time, e.Version.Origin)
			shown.Keys = append(shown.Keys, shownKey{prefix[1:], url.QueryEscape(key), p, version, e.State == protocol.Tombstone})
			if len(shown.Keys) == limit {
				shown.Next = fmt.Sprintf("%d-%x", p, e.Key)
				return shown, nil
			}
		}
	}
	return shown, nil
}
