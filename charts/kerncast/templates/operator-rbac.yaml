apiVersion: v1
kind: ServiceAccount
metadata:
  name: kerncast-operator
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kerncast-operator
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
rules:
  - apiGroups: [kerncast.io]
    resources: [pubsubbrokers, topics, subscribers, brokernodes]
    verbs: [list, watch]
  - apiGroups: [kerncast.io]
    resources: [pubsubbrokers/status, topics/status, subscribers/status]
    verbs: [update]
  - apiGroups: [kerncast.io]
    resources: [brokernodes]
    verbs: [delete]
  - apiGroups: [""]
    resources: [nodes, namespaces]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
{{ include "kerncast.binding" (dict "root" . "kind" "ClusterRole" "name" "kerncast-operator") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: kerncast-operator
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kerncast.labels" . | nindent 4 }}
rules:
  # Some clusters let only those who may delete an object change its owner.
  - apiGroups: [apps]
    resources: [daemonsets, statefulsets]
    verbs: [list, watch, create, patch, delete]
  # In front of the agents and the MQTT edges.
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch, create, patch, delete]
  # It makes the pods that clean a node's kernel.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, create, delete]
  # For the names that clients use over UDP.
  - apiGroups: [kerncast.io]
    resources: [topics]
    verbs: [create, delete]
  # RBAC cannot limit create to one name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [kerncast-operator]
    verbs: [get, update, patch]
---
{{ include "kerncast.binding" (dict "root" . "kind" "Role" "name" "kerncast-operator") }}
