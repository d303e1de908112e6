# A broker with every setting at its default: UDP port 49152 on every node.
# This file works for `kubectl apply -f` and for `kerncast agent -f` alike.
apiVersion: kerncast.io/v1alpha1
kind: PubSubBroker
metadata:
  name: default
---
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: prices
spec:
  name: market/prices
