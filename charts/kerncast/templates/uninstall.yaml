{{- /* Agents belong to their brokers, not to the release, so Helm alone would leave them running. */ -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: kerncast-uninstall
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  {{- include "kerncast.uninstallHook" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kerncast-uninstall
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  {{- include "kerncast.uninstallHook" . | nindent 2 }}
rules:
  - apiGroups: [kerncast.io]
    resources: [brokernodes]
    verbs: [list, delete]
  - apiGroups: [kerncast.io]
    resources: [pubsubbrokers]
    verbs: [list]
  - apiGroups: [kerncast.io]
    resources: [pubsubbrokers/status]
    verbs: [update]
  - apiGroups: [""]
    resources: [nodes]
    verbs: [list]
---
{{ include "kerncast.binding" (dict "root" . "kind" "ClusterRole" "name" "kerncast-uninstall" "hook" true) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: kerncast-uninstall
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  {{- include "kerncast.uninstallHook" . | nindent 2 }}
rules:
  - apiGroups: [apps]
    resources: [daemonsets, statefulsets]
    verbs: [list, delete]
  - apiGroups: [""]
    resources: [services]
    verbs: [list, delete]
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, create, delete]
---
{{ include "kerncast.binding" (dict "root" . "kind" "Role" "name" "kerncast-uninstall" "hook" true) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: kerncast-uninstall
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
  {{- include "kerncast.uninstallHook" . | nindent 2 }}
    helm.sh/hook-weight: "1"
spec:
  backoffLimit: 2
  template:
    spec:
      serviceAccountName: kerncast-uninstall
      restartPolicy: Never
      {{- include "kerncast.pod" . | nindent 6 }}
      containers:
        - name: uninstall
          {{- include "kerncast.container" . | nindent 10 }}
            - --uninstall
