apiVersion: apps/v1
kind: Deployment
metadata:
  name: risk
spec:
  replicas: 0
  selector:
    matchLabels: {app: risk}
  template:
    metadata:
      labels: {app: risk}
    spec:
      terminationGracePeriodSeconds: 1
      automountServiceAccountToken: false
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {app: risk}
      containers:
        - name: receiver
          image: {{image}}
          args: [sub, {{topic}}, --listen, "9000"]
          ports:
            - {name: in, containerPort: 9000, protocol: UDP}
          # Ready once port 9000 is open.
          startupProbe:
            exec: {command: [grep, -q, ":2328 ", /proc/net/udp, /proc/net/udp6]}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
---
apiVersion: v1
kind: Service
metadata:
  name: risk
spec:
  selector: {app: risk}
  ports:
    - {name: feed, port: 7000, targetPort: in, protocol: UDP}
