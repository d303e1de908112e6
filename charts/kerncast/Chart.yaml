apiVersion: v2
name: kerncast
description: UDP publish/subscribe whose fan-out runs in the Linux kernel
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRDs use selectable fields and CEL's IP functions.
kubeVersion: ">=1.31.0-0"
keywords: [pubsub, udp, ebpf, xdp]
