apiVersion: v1
kind: ServiceAccount
metadata:
  name: kerncast-agent
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kerncast-agent
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
rules:
  - apiGroups: [kerncast.io]
    resources: [pubsubbrokers, topics, subscribers, brokernodes]
    verbs: [list, watch]
  # For Subscribers' targets, access.namespaces, and the ports that a Topic must not take.
  - apiGroups: [""]
    resources: [pods, services, namespaces]
    verbs: [list, watch]
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
  # Server-side apply needs both.
  - apiGroups: [kerncast.io]
    resources: [brokernodes]
    verbs: [create, patch]
---
{{ include "kerncast.binding" (dict "root" . "kind" "ClusterRole" "name" "kerncast-agent") }}
