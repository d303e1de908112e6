apiVersion: v1
kind: Config
current-context: kerncast-local
contexts:
  - name: kerncast-local
    context: {cluster: kerncast-local, user: kerncast-local}
clusters:
  - name: kerncast-local
    cluster:
      server: "{{server}}"
      certificate-authority-data: "{{authority}}"
users:
  - name: kerncast-local
    user:
      client-certificate-data: "{{certificate}}"
      client-key-data: "{{key}}"
