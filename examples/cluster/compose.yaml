# Three instances of this example. docs/deployment.md explains each setting.
#
#   export CACHE_AUTH="$(openssl rand -hex 32)"
#   docker compose up --build --wait
x-instance: &instance
  build: {context: ../.., dockerfile: examples/cluster/Dockerfile}
  command: ["-addr=:8080", "-min-members=2"]
  restart: unless-stopped
  stop_grace_period: 70s # the service's shutdown, and the node's Close
  mem_limit: 768m
  healthcheck:
    test: ["CMD", "wget", "-q", "--spider", "http://127.0.0.1:8080/healthz"]
    interval: 2s
    start_period: 5m

x-environment: &environment
  CACHE_SEEDS: "cache-1:7946,cache-2:7946,cache-3:7946"
  CACHE_AUTH: "${CACHE_AUTH:?a long random secret}"
  CACHE_AUTH_ACCEPT: "${CACHE_AUTH_ACCEPT:-}"
  GOMEMLIMIT: "640MiB"

services:
  cache-1:
    <<: *instance
    ports: ["127.0.0.1:8081:8080"]
    environment:
      <<: *environment
      CACHE_NODE_ID: "cache-1"
      CACHE_BIND: "cache-1:7946"
  cache-2:
    <<: *instance
    ports: ["127.0.0.1:8082:8080"]
    environment:
      <<: *environment
      CACHE_NODE_ID: "cache-2"
      CACHE_BIND: "cache-2:7946"
  cache-3:
    <<: *instance
    ports: ["127.0.0.1:8083:8080"]
    environment:
      <<: *environment
      CACHE_NODE_ID: "cache-3"
      CACHE_BIND: "cache-3:7946"
