// Package generated holds the caches that the benchmarks measure.
package generated

//go:generate go run -tags nosim github.com/kgen/kgen/cmd/kgen

//kgen:cache Adaptive key=uint64 value=uint64 policy=adaptive
//kgen:cache LRU key=uint64 value=uint64 policy=lru
//kgen:cache LFU key=uint64 value=uint64 policy=lfu
//kgen:cache FIFO key=uint64 value=uint64 policy=fifo
//kgen:cache Random key=uint64 value=uint64 policy=random
//kgen:cache Clock key=uint64 value=uint64 policy=clock
//kgen:cache SLRU key=uint64 value=uint64 policy=slru
//kgen:cache ARC key=uint64 value=uint64 policy=arc
//kgen:cache LFUDA key=uint64 value=uint64 policy=lfuda
//kgen:cache CAWOLFU key=uint64 value=uint64 policy=cawolfu
//kgen:cache TTL key=uint64 value=uint64 policy=ttl
//kgen:cache Sieve key=uint64 value=uint64 policy=sieve
//kgen:cache S3FIFO key=uint64 value=uint64 policy=s3fifo
//kgen:cache TinyLFU key=uint64 value=uint64 policy=tinylfu
//kgen:cache AdmissionLFU key=uint64 value=uint64 policy=admissionlfu

//kgen:cache Strings key=string value=[]byte
//kgen:cache StringsLRU key=string value=[]byte policy=lru
//kgen:cache Records key=RecordKey value=Record
