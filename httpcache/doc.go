// Package httpcache is a shared HTTP cache after RFC 9111, as net/http middleware.
//
//	cache, err := httpcache.New(httpcache.DefaultConfig())
//	if err != nil {
//		return err
//	}
//	defer cache.Close()
//	http.Handle("/", cache.Middleware(handler))
//
// Whatever the [KeyGenerator] and the [CachePolicy], a response is not stored if
// the handler sets a cookie, says no-store or does not finish it. A request with
// a cookie or Authorization shares only responses that state their own freshness.
// Credentials in any other field are unknown to the cache: name that field in
// Vary, or give its user an identity with [KeyWithUserID].
//
// A request that starts after an invalidation has returned gets nothing that the
// invalidation matched, not even a response that was then still being produced.
// [Cache.SetBus] carries invalidations to the other instances of a service, and
// [Cache.Metrics] says why requests miss.
//
// The manual is docs/httpcache.md.
package httpcache
