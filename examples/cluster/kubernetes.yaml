# Three instances of this example. docs/deployment.md explains each setting.
#
#   kubectl create secret generic cache --from-literal=token="$(openssl rand -hex 32)"
#   kubectl apply -f kubernetes.yaml
apiVersion: v1
kind: Service
metadata:
  name: cache-nodes
spec:
  clusterIP: None # so its name resolves to the pods' own addresses
  publishNotReadyAddresses: true # a pod becomes ready only by finding the others
  selector:
    app: cache
  ports:
    - name: cluster
      port: 7946
---
apiVersion: v1
kind: Service
metadata:
  name: cache
spec:
  selector:
    app: cache
  ports:
    - name: http
      port: 80
      targetPort: http
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cache
spec:
  replicas: 3
  serviceName: cache-nodes
  podManagementPolicy: Parallel # one by one, the first would wait for ever for its second member
  selector:
    matchLabels:
      app: cache
  template:
    metadata:
      labels:
        app: cache
    spec:
      terminationGracePeriodSeconds: 75 # preStop, the service's shutdown, and the node's Close
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app: cache
      containers:
        - name: service
          image: kgen-cluster # from the Dockerfile beside this file
          imagePullPolicy: IfNotPresent
          args: ["-addr=:8080", "-min-members=2"]
          ports:
            - name: http
              containerPort: 8080
            - name: cluster
              containerPort: 7946
          env:
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            - name: CACHE_NODE_ID
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: CACHE_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: CACHE_BIND
              value: "[$(POD_IP)]:7946" # the brackets suit both IPv4 and IPv6
            - name: CACHE_SEEDS
              value: "cache-nodes:7946"
            - name: CACHE_AUTH
              valueFrom: {secretKeyRef: {name: cache, key: token}}
            - name: CACHE_AUTH_ACCEPT
              valueFrom: {secretKeyRef: {name: cache, key: accept, optional: true}}
            - name: GOMEMLIMIT
              value: "640MiB"
          resources:
            requests: {cpu: 500m, memory: 768Mi}
            limits: {memory: 768Mi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop:
              exec: {command: ["sleep", "5"]} # until no more requests are sent here
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: cache
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app: cache
