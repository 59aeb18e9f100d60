package rediscache

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// An endpoint is where a Config says that Redis is, and how to be let in.
type endpoint struct {
	network   string
	addrs     []string // of a server, of nodes of a cluster, or of Sentinels
	masterSet string   // the Sentinels' name for the primary, if addrs are theirs
	db        int
	tls       *tls.Config

	login, sentinelLogin Credentials
}

// A fixedLogin is a function, so that printing what holds one shows no password.
type fixedLogin func() (username, password string)

func loginOf(username, password string) fixedLogin {
	return func() (string, string) { return username, password }
}

func (l fixedLogin) Credentials(context.Context) (username, password string, _ error) {
	username, password = l()
	return username, password, nil
}

var (
	plainSchemes  = []string{"redis", "valkey"}
	secureSchemes = []string{"rediss", "valkeys"}
)

// parseURL parses c.URL. Its errors quote nothing of it, since any part of a
// malformed URL may be a piece of the password.
func (c Config) parseURL() (*url.URL, error) {
	scheme, _, _ := strings.Cut(strings.ToLower(c.URL), "://")
	u, err := url.Parse(c.URL)
	overTCP := slices.Contains(plainSchemes, scheme) || slices.Contains(secureSchemes, scheme)
	switch {
	case !overTCP && scheme != "unix", overTCP && err == nil && u.Host == "":
		return nil, errors.New("rediscache: Config.URL must begin with redis://, rediss://, valkey:// or valkeys:// and a host, or with unix://")
	case strings.TrimSpace(c.URL) != c.URL:
		return nil, errors.New("rediscache: Config.URL ends in a space or a line end")
	case err != nil, strings.ContainsAny(u.Path+u.RawQuery, "@"), strings.Contains(c.URL, "#"):
		return nil, errors.New("rediscache: Config.URL is malformed; percent-encode its password, or use Config.Password")
	case !overTCP && (u.Host != "" || !strings.HasPrefix(u.Path, "/")):
		return nil, errors.New("rediscache: Config.URL must give a socket's whole path, as in unix:///run/redis.sock")
	case strings.Contains(u.Host, ","):
		return nil, errors.New("rediscache: Config.URL has a list of hosts; give one, and each other as ?addr=host:port")
	}
	query, err := url.ParseQuery(u.RawQuery)
	delete(query, "db")
	if overTCP {
		delete(query, "addr")
		delete(query, "master_set")
	}
	if err != nil || len(query) > 0 {
		return nil, errors.New("rediscache: Config.URL has a query parameter other than db, or, with a host, addr and master_set")
	}
	return u, nil
}

func (c Config) endpoint() (e endpoint, _ error) {
	u, err := c.parseURL()
	if err != nil {
		return e, err
	}
	query := u.Query()
	e = endpoint{network: "tcp", masterSet: query.Get("master_set"), tls: c.TLS}
	if query.Has("master_set") && e.masterSet == "" {
		return e, errors.New("rediscache: Config.URL has an empty master_set")
	}

	databases := query["db"]
	if u.Scheme == "unix" {
		e.network, e.addrs = "unix", []string{u.Path}
	} else {
		for _, host := range append([]string{u.Host}, query["addr"]...) {
			e.addrs = append(e.addrs, e.withPort(host, u.Hostname()))
		}
		if len(u.Path) > 1 {
			databases = append(databases, u.Path[1:])
		}
	}
	e.db, err = parseDatabase(databases)
	if err != nil {
		return e, err
	}

	if e.tls == nil && slices.Contains(secureSchemes, u.Scheme) {
		e.tls = &tls.Config{MinVersion: tls.VersionTLS12}
		if e.masterSet == "" { // a cluster's nodes announce addresses that their certificates lack
			e.tls.ServerName = u.Hostname()
		}
	}
	password, _ := u.User.Password()
	e.login = c.Credentials
	if e.login == nil {
		e.login = loginOf(cmp.Or(c.Username, u.User.Username()), cmp.Or(c.Password, password))
	}
	e.sentinelLogin = loginOf(c.SentinelUsername, c.SentinelPassword)
	return e, nil
}

// withPort completes an address that lacks its port, or its host.
func (e endpoint) withPort(addr, defaultHost string) string {
	port := "6379"
	if e.masterSet != "" {
		port = "26379"
	}
	u := url.URL{Host: addr}
	return net.JoinHostPort(cmp.Or(u.Hostname(), defaultHost, "localhost"), cmp.Or(u.Port(), port))
}

func parseDatabase(given []string) (int, error) {
	given = slices.Compact(given)
	if len(given) == 0 {
		return 0, nil
	}
	if len(given) > 1 {
		return 0, errors.New("rediscache: Config.URL names more than one database")
	}
	db, err := strconv.Atoi(given[0])
	if err != nil || db < 0 {
		return 0, errors.New("rediscache: the path or the db of Config.URL is not a database number")
	}
	return db, nil
}
