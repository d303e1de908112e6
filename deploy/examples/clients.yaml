# A pod that prints market/prices, and one that publishes the time to it every second.
# They reach the broker "default" through its Service in the operator's namespace, "kerncast".
apiVersion: v1
kind: Pod
metadata:
  name: subscriber
spec:
  containers:
    - name: sub
      image: kerncast:0.1.0
      args: [sub, market/prices]
      env:
        - name: KERNCAST_BROKER
          value: kerncast-default.kerncast
---
apiVersion: v1
kind: Pod
metadata:
  name: publisher
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: pub
      image: kerncast:0.1.0
      command: [sh, -c, "while sleep 1; do date; done | kerncast pub market/prices"]
      env:
        - name: KERNCAST_BROKER
          value: kerncast-default.kerncast
