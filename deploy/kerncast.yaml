# Generated from charts/kerncast by deploy/generate.sh. Do not edit.
# Install with: kubectl apply -f crds/ -f deploy/
# The namespace comes first, so that on kubectl delete the agents see it go and leave the kernel.
apiVersion: v1
kind: Namespace
metadata:
  name: kerncast
  labels:
    pod-security.kubernetes.io/enforce: privileged
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: kerncast-agent
  namespace: "kerncast"
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: kerncast-operator
  namespace: "kerncast"
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kerncast-agent
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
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
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kerncast-operator
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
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
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: kerncast-agent
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: kerncast-agent
subjects:
  - kind: ServiceAccount
    name: kerncast-agent
    namespace: "kerncast"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: kerncast-operator
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: kerncast-operator
subjects:
  - kind: ServiceAccount
    name: kerncast-operator
    namespace: "kerncast"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: kerncast-operator
  namespace: "kerncast"
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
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
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: kerncast-operator
  namespace: "kerncast"
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: kerncast-operator
subjects:
  - kind: ServiceAccount
    name: kerncast-operator
    namespace: "kerncast"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: kerncast-operator
  namespace: "kerncast"
  labels:
    app.kubernetes.io/name: kerncast
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: kerncast
      app.kubernetes.io/component: operator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: kerncast
        app.kubernetes.io/component: operator
    spec:
      serviceAccountName: kerncast-operator
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      volumes:
        - name: tmp
          emptyDir: {}
      enableServiceLinks: false
      nodeSelector:
        kubernetes.io/os: linux
      containers:
        - name: operator
          image: "kerncast:0.1.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - name: tmp
              mountPath: /tmp
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 256Mi
          args:
            - operator
            - --namespace=kerncast
            - "--agent-image=kerncast:0.1.0"
            - --agent-pull-policy=IfNotPresent
            - --http=0.0.0.0:8080
            - --udp-topic-retention=600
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
