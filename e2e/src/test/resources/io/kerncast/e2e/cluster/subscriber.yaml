apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: {{name}}
spec:
  topic: {{topic}}
  address: {{address}}
