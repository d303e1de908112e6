apiVersion: v1
kind: Service
metadata:
  name: broker
spec:
  internalTrafficPolicy: Local
  selector: {kerncast.io/broker: default}
  ports:
    - {port: 49152, protocol: UDP}
