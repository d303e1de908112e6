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
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ .kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ .name }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end }}
