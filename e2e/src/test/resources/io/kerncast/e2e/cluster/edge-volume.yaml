apiVersion: v1
kind: PersistentVolume
metadata:
  name: kerncast-e2e
spec:
  storageClassName: kerncast-e2e
  capacity: {storage: 1Gi}
  accessModes: [ReadWriteOnce]
  claimRef: {namespace: kerncast, name: state-kerncast-edge-default-0}
  local:
    path: {{path}}
  nodeAffinity:
    required:
      nodeSelectorTerms:
        - matchExpressions:
            - {key: kubernetes.io/hostname, operator: In, values: [{{node}}]}
