apiVersion: apps/v1
kind: Deployment
metadata:
  name: kerncast-operator
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  selector:
    matchLabels:
      {{- include "kerncast.operatorSelector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "kerncast.operatorSelector" . | nindent 8 }}
      {{- with .Values.operator.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: kerncast-operator
      {{- include "kerncast.pod" . | nindent 6 }}
      containers:
        - name: operator
          {{- include "kerncast.container" . | nindent 10 }}
            - --http=0.0.0.0:8080
            - --udp-topic-retention={{ int .Values.operator.udpTopicRetentionSeconds }}
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet: {path: /q/health/live, port: http}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 180
          livenessProbe:
            httpGet: {path: /q/health/live, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /q/health/ready, port: http}
            periodSeconds: 3
            timeoutSeconds: 5
