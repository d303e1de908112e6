{{- /* helm test: two pods exchange messages. They are one Job, since Helm runs hooks one after another. */ -}}
{{- $broker := (.Values.test).broker | default "default" -}}
{{- $topic := "kerncast/helm-test" -}}
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: kerncast-test
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-weight: "-1"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
spec:
  broker: {{ $broker | quote }}
  name: {{ $topic }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: kerncast-test
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-succeeded,hook-failed
spec:
  completions: 2
  parallelism: 2
  backoffLimit: 0
  activeDeadlineSeconds: 180
  ttlSecondsAfterFinished: 3600
  template:
    metadata:
      labels:
        app.kubernetes.io/name: kerncast
        app.kubernetes.io/component: test
    spec:
      automountServiceAccountToken: false
      restartPolicy: Never
      terminationGracePeriodSeconds: 1
      {{- include "kerncast.unprivilegedPod" . | nindent 6 }}
      nodeSelector:
        kubernetes.io/os: linux
      {{- with .Values.operator.tolerations }}
      tolerations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      # The Service works only on a node with an agent, so that counts for more than being apart.
      affinity:
        podAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/component: agent
                    kerncast.io/broker: {{ $broker | quote }}
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            # The scheduler counts this twice: once for each of the two pods that state it.
            - weight: 30
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: kerncast
                    app.kubernetes.io/component: test
      containers:
        - name: exchange
          {{- include "kerncast.unprivilegedContainer" . | nindent 10 }}
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
          env:
            - {name: BROKER, value: {{ $broker | quote }}}
            - {name: NAMESPACE, value: {{ .Release.Namespace | quote }}}
            - {name: TOPIC, value: {{ $topic }}}
            - name: NODE
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
          command:
            - bash
            - -c
            - |
              {{- .Files.Get "test/exchange.sh" | trim | nindent 14 }}
