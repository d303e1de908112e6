{{- /* Helm forgets a release even if its post-delete job cannot start, but keeps it if this one cannot. */ -}}
apiVersion: batch/v1
kind: Job
metadata:
  name: kerncast-image-starts
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: pre-delete
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
spec:
  activeDeadlineSeconds: 90
  backoffLimit: 0
  template:
    spec:
      automountServiceAccountToken: false
      restartPolicy: Never
      {{- include "kerncast.pod" . | nindent 6 }}
      containers:
        - name: check
          {{- include "kerncast.container" . | nindent 10 }}
            - --help
