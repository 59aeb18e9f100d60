# From the repository's root: docker build -f examples/cluster/Dockerfile -t kgen-cluster .
FROM golang:1.26 AS build
WORKDIR /src
COPY . .
RUN CGO_ENABLED=0 go build -o /service ./examples/cluster

# Alpine has the wget of Compose's health check, and the sleep of Kubernetes' preStop.
FROM alpine:3
COPY --from=build /service /service
USER 65534
ENTRYPOINT ["/service"]
