# Sends market/prices to a receiver that never subscribes by itself.
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: risk
spec:
  topic: market/prices
  # Put your receiver's IP:port or [IPv6]:port here.
  address: 192.0.2.7:9000
