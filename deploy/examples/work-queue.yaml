# A work queue: each job goes to one worker, on whichever node. Apply broker.yaml first.
# Nothing is stored or sent again, so use it for jobs that may be lost or that their sender repeats.
#
#   seq 100 | kubectl exec -i deploy/worker -- kerncast pub jobs/resize
#   kubectl logs -l app=worker --prefix --tail=-1
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: resize
spec:
  name: jobs/resize
---
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: workers
spec:
  topic: jobs/resize
  delivery: One
  service: {name: worker, port: jobs}
  # The same without a Service:
  # pods: {selector: {matchLabels: {app: worker}}, port: jobs}
---
apiVersion: v1
kind: Service
metadata:
  name: worker
spec:
  clusterIP: None
  selector: {app: worker}
  ports:
    - {name: jobs, port: 9000, protocol: UDP}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: worker}
  template:
    metadata:
      labels: {app: worker}
    spec:
      terminationGracePeriodSeconds: 1
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {app: worker}
      containers:
        - name: worker
          image: kerncast:0.1.0
          args: [sub, jobs/resize, --listen, "9000"]
          env:
            - name: KERNCAST_BROKER
              value: kerncast-default.kerncast
          ports:
            - {name: jobs, containerPort: 9000, protocol: UDP}
          # A pod gets messages once it is ready: here, once port 9000 (hex 2328) is open.
          startupProbe:
            exec: {command: [grep, -q, ":2328 ", /proc/net/udp, /proc/net/udp6]}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
