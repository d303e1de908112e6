apiVersion: v1
kind: Pod
metadata:
  name: holder
spec:
  nodeName: {{node}}
  terminationGracePeriodSeconds: 1
  containers:
    - name: holder
      image: {{image}}
      command: [sleep, "900"]
      ports:
        - {containerPort: 514, hostPort: 5514, protocol: UDP}
