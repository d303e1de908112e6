apiVersion: v1
kind: Pod
metadata:
  generateName: reader-
spec:
  nodeName: {{node}}
  restartPolicy: Never
  terminationGracePeriodSeconds: 1
  automountServiceAccountToken: false
  containers:
    - name: reader
      image: {{image}}
      args: [sub, {{topic}}, --broker, kerncast-default.kerncast, --transport, shared-memory, --timeout, "900"]
      securityContext:
        runAsNonRoot: true
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
        seccompProfile: {type: RuntimeDefault}
