# Market data: one feed, copied to every risk engine on every node. Apply broker.yaml first.
#
#   kubectl exec deploy/risk -- kerncast pub @17 "ACME 101.5"
#   kubectl logs -l app=risk --prefix
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: quotes
spec:
  name: exchange/eu/quotes
  # Publishers and subscribers may write @17 for the name.
  channel: 17
  # Only pods may publish. Put your cluster's pod range, or your feed handlers', here.
  allowPublish: [10.244.0.0/16]
---
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: news
spec:
  name: exchange/news
  # A source that runs wild is cut off before any copy is made.
  rateLimit: {messagesPerSecond: 5, burst: 20}
---
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: orders
spec:
  name: exchange/eu/orders
  # For the compliance network alone, so the filter below does not get it.
  allowSubscribe: [10.200.0.0/24]
---
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: risk-engines
spec:
  # Everything below exchange/, topics that come later included.
  topic: exchange/#
  pods:
    selector:
      matchLabels: {app: risk}
    port: feed
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: risk
spec:
  replicas: 2
  selector:
    matchLabels: {app: risk}
  template:
    metadata:
      labels: {app: risk}
    spec:
      terminationGracePeriodSeconds: 1
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {app: risk}
      containers:
        - name: engine
          image: kerncast:0.1.0
          args: [sub, "exchange/#", --listen, "9000"]
          env:
            - name: KERNCAST_BROKER
              value: kerncast-default.kerncast
          ports:
            - {name: feed, containerPort: 9000, protocol: UDP}
          # A pod gets messages once it is ready: here, once port 9000 (hex 2328) is open.
          startupProbe:
            exec: {command: [grep, -q, ":2328 ", /proc/net/udp, /proc/net/udp6]}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
