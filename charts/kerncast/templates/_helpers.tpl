{{/*
Objects have fixed names, not the release's: a cluster has room for one operator,
and Helm then refuses a second release instead of letting the two compete.
*/}}

{{- define "kerncast.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "kerncast.labels" -}}
app.kubernetes.io/name: kerncast
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{- define "kerncast.operatorSelector" -}}
app.kubernetes.io/name: kerncast
app.kubernetes.io/component: operator
{{- end }}

{{/* Binds the role of this kind and name to the service account of the same name. */}}
{{- define "kerncast.binding" -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}Binding
metadata:
  name: {{ .name }}
  {{- if eq .kind "Role" }}
  namespace: {{ .root.Release.Namespace | quote }}
  {{- end }}
  labels:
    {{- include "kerncast.labels" .root | nindent 4 }}
  {{- if .hook }}
  {{- include "kerncast.uninstallHook" . | nindent 2 }}
  {{- end }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ .kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ .name }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end }}

{{/* A pod that runs the image at the restricted Pod Security level, and its container. */}}
{{- define "kerncast.unprivilegedPod" -}}
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
volumes:
  - name: tmp
    emptyDir: {}
{{- with .Values.imagePullSecrets }}
imagePullSecrets:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "kerncast.unprivilegedContainer" -}}
image: {{ include "kerncast.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
terminationMessagePolicy: FallbackToLogsOnError
volumeMounts:
  - name: tmp
    mountPath: /tmp
{{- end }}

{{/* What the pods of the operator and of the uninstaller share. */}}
{{- define "kerncast.pod" -}}
{{ include "kerncast.unprivilegedPod" . }}
enableServiceLinks: false
nodeSelector:
  {{- merge (dict) (.Values.operator.nodeSelector | default dict) (dict "kubernetes.io/os" "linux") | toYaml | nindent 2 }}
{{- range $field := list "tolerations" "affinity" "priorityClassName" }}
{{- with get $.Values.operator $field }}
{{- dict $field . | toYaml | nindent 0 }}
{{- end }}
{{- end }}
{{- end }}

{{/* The same for their containers. It ends with the arguments, so that more can follow. */}}
{{- define "kerncast.container" -}}
{{ include "kerncast.unprivilegedContainer" . }}
{{- with .Values.operator.resources }}
resources:
  {{- toYaml . | nindent 2 }}
{{- end }}
args:
  - operator
  - --namespace={{ .Release.Namespace }}
  - {{ printf "--agent-image=%s" (include "kerncast.image" .) | quote }}
  - --agent-pull-policy={{ .Values.image.pullPolicy }}
  {{- range .Values.imagePullSecrets }}
  - {{ printf "--agent-pull-secret=%s" .name | quote }}
  {{- end }}
{{- end }}

{{/* After the deletion, when no operator is left to start the agents again. */}}
{{- define "kerncast.uninstallHook" -}}
annotations:
  helm.sh/hook: post-delete
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
{{- end }}
