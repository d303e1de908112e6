# One image runs the operator and, unless a PubSubBroker names another, the agents.
image:
  repository: kerncast
  # Empty: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# Secrets in the release's namespace, as [{name: ...}], for the operator and the agents.
imagePullSecrets: []

crds:
  # false: apply crds/ yourself. Uninstalling never deletes the CRDs or their objects.
  install: true

# The operator's pod. Agents take these settings from their PubSubBroker.
operator:
  # One replica leads; the others stand by.
  replicas: 1
  # How long the Topic that shows a name used over UDP stays once nobody uses it.
  udpTopicRetentionSeconds: 600
  resources:
    requests:
      cpu: 50m
      memory: 256Mi
    limits:
      memory: 512Mi
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  podAnnotations: {}

test:
  # The PubSubBroker that `helm test` sends its messages through.
  broker: default

monitoring:
  # These two need the Prometheus Operator's CRDs.
  podMonitor: false
  alerts: false
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: false
  # For all three, such as the label that your Prometheus selects them by.
  labels: {}
