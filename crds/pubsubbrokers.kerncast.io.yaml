# Generated from PubSubBroker.java by deploy/generate.sh. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: pubsubbrokers.kerncast.io
spec:
  group: kerncast.io
  names:
    kind: PubSubBroker
    categories:
    - kerncast
    plural: pubsubbrokers
    shortNames:
    - psb
    singular: pubsubbroker
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.port
      name: Port
      type: integer
    - jsonPath: .status.nodes
      name: Nodes
      type: integer
    - jsonPath: .status.readyNodes
      name: Ready-Nodes
      type: integer
    - jsonPath: .status.path
      name: Path
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="EdgeReady")].reason
      name: Edge
      priority: 1
      type: string
    - jsonPath: .status.service.name
      name: Service
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A UDP publish/subscribe broker. The operator runs an agent for
          it on each selected node, which copies messages to subscribers in the kernel.
        properties:
          spec:
            default:
              port: 49152
              portCount: 1
              dataPath: Auto
              topicCreation: Auto
              privileged: true
              access:
                namespaces: {}
                requireCookie: false
              limits:
                topics: 16384
                subscribersPerTopic: 1024
                subscriptions: 262144
                subscriptionsPerSource: 12288
              sharedMemory:
                enabled: true
                size: 64Mi
            description: How the broker listens, where it runs and what it allows.
            properties:
              access:
                description: Who may use the broker.
                properties:
                  destinations:
                    description: 'CIDRs that may receive, at most 256. Empty: as sources.
                      If both are empty, the cluster''s pods may receive too.'
                    items:
                      maxLength: 64
                      type: string
                    maxItems: 256
                    type: array
                    x-kubernetes-validations:
                    - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8
                        or fd00::/8''.format([self.filter(s, !isCIDR(s))[0]])'
                      rule: self.all(s, isCIDR(s))
                  mirrorPorts:
                    description: The UDP ports that a Topic may mirror, at most 64.
                      Any such Topic reads what the nodes get on its port.
                    items:
                      type: integer
                    maxItems: 64
                    type: array
                    x-kubernetes-validations:
                    - message: a port is a number from 1 to 65535
                      rule: self.all(port, port >= 1 && port <= 65535)
                  namespaces:
                    description: 'A label selector for the namespaces whose Topics
                      and Subscribers count. Empty: all.'
                    properties:
                      matchExpressions:
                        description: Requirements that must all hold, at most 64.
                        items:
                          properties:
                            key:
                              description: The label's key.
                              type: string
                            operator:
                              description: In, NotIn, Exists or DoesNotExist.
                              enum:
                              - DoesNotExist
                              - Exists
                              - In
                              - NotIn
                              type: string
                            values:
                              description: The values for In and NotIn.
                              items:
                                type: string
                              type: array
                          required:
                          - key
                          - operator
                          type: object
                          x-kubernetes-validations:
                          - message: In and NotIn need values; Exists and DoesNotExist
                              take none
                            rule: (self.operator in ['In', 'NotIn']) == (has(self.values)
                              && size(self.values) > 0)
                        maxItems: 64
                        type: array
                      matchLabels:
                        additionalProperties:
                          type: string
                        description: Labels that must have these values.
                        type: object
                    type: object
                  requireCookie:
                    default: false
                    description: Whether a UDP subscriber must prove that it owns
                      its address, by echoing a cookie.
                    type: boolean
                  sources:
                    description: 'CIDRs that may talk to the broker, at most 256.
                      Empty: private, loopback and node networks, and the node''s
                      own pods.'
                    items:
                      maxLength: 64
                      type: string
                    maxItems: 256
                    type: array
                    x-kubernetes-validations:
                    - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8
                        or fd00::/8''.format([self.filter(s, !isCIDR(s))[0]])'
                      rule: self.all(s, isCIDR(s))
                type: object
              dataPath:
                default: Auto
                description: The earliest hook to use. Auto takes TC, except on a
                  veth whose peer is prepared for XDP. XDP takes native XDP wherever
                  the driver allows it. Socket loads no BPF program.
                enum:
                - Auto
                - Socket
                - TC
                - XDP
                type: string
              edge:
                description: If given, even empty, the operator runs MQTT edge brokers
                  with a Service.
                properties:
                  aclSecret:
                    description: A Secret in the operator's namespace whose key acl
                      is a file in the format of Mosquitto's acl_file. Without one,
                      every client may use every topic.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  passwordsSecret:
                    description: A Secret in the operator's namespace whose key passwords
                      is a file from mosquitto_passwd. Without one, anyone who reaches
                      the Service may connect.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  replicas:
                    default: 1
                    description: How many edges to spread over the broker's nodes,
                      1 to 64.
                    maximum: 64.0
                    minimum: 1.0
                    type: integer
                  requireTls:
                    default: false
                    description: Whether to close ports 1883 and 8083, which have
                      no TLS.
                    type: boolean
                  resources:
                    description: 'Each edge''s compute resources, as in a container.
                      Default: requests of 50m CPU and 128Mi, and a limit of 512Mi.'
                    properties:
                      limits:
                        additionalProperties:
                          anyOf:
                          - type: integer
                          - type: string
                          pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                          x-kubernetes-int-or-string: true
                        description: What the container may use at most.
                        type: object
                      requests:
                        additionalProperties:
                          anyOf:
                          - type: integer
                          - type: string
                          pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                          x-kubernetes-int-or-string: true
                        description: What the scheduler reserves.
                        type: object
                    type: object
                  serviceAnnotations:
                    additionalProperties:
                      type: string
                    description: Annotations for that Service, such as those that
                      make a load balancer internal.
                    type: object
                  serviceType:
                    default: ClusterIP
                    description: The type of the Service in front of the edges.
                    enum:
                    - ClusterIP
                    - LoadBalancer
                    - NodePort
                    type: string
                  storage:
                    description: A volume claim for each edge, which Kerncast never
                      deletes. Without it, sessions and retained messages last only
                      as long as the pod.
                    properties:
                      size:
                        anyOf:
                        - type: integer
                        - type: string
                        description: The size of a new claim, such as 1Gi.
                        pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                        x-kubernetes-int-or-string: true
                      storageClassName:
                        description: 'The StorageClass of a new claim. Default: the
                          cluster''s.'
                        maxLength: 253
                        type: string
                    required:
                    - size
                    type: object
                  tlsSecret:
                    description: A kubernetes.io/tls Secret in the operator's namespace.
                      It opens port 8883.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  webSockets:
                    default: false
                    description: 'Whether to serve MQTT over WebSockets: on port 8083,
                      and with a tlsSecret on port 8084.'
                    type: boolean
                type: object
                x-kubernetes-validations:
                - message: requireTls needs a tlsSecret
                  rule: '!self.requireTls || has(self.tlsSecret)'
              image:
                description: 'The agents'' image. Default: the operator''s own.'
                maxLength: 512
                minLength: 1
                type: string
              interfaces:
                description: 'Globs for the network interfaces to attach to, such
                  as eth*; at most 64. Empty: the device with the node''s address,
                  and the pod-facing devices.'
                items:
                  maxLength: 64
                  minLength: 1
                  type: string
                maxItems: 64
                type: array
              limits:
                default:
                  topics: 16384
                  subscribersPerTopic: 1024
                  subscriptions: 262144
                  subscriptionsPerSource: 12288
                description: The size of each node's tables. What exceeds a limit
                  is refused.
                properties:
                  subscribersPerTopic:
                    default: 1024
                    description: Subscribers of one topic on a node, 1 to 4096.
                    maximum: 4096.0
                    minimum: 1.0
                    type: integer
                  subscriptions:
                    default: 262144
                    description: Subscriptions on a node over all topics, 1 to 1048576.
                    maximum: 1048576.0
                    minimum: 1.0
                    type: integer
                  subscriptionsPerSource:
                    default: 12288
                    description: UDP subscriptions and registrations that one address
                      may hold on a node, 1 to 1048576.
                    maximum: 1048576.0
                    minimum: 1.0
                    type: integer
                  topics:
                    default: 16384
                    description: Topics on a node, 1 to 65536.
                    maximum: 65536.0
                    minimum: 1.0
                    type: integer
                type: object
              multicast:
                description: If given, the agents carry IP multicast between pods.
                  If absent, multicast is left alone.
                properties:
                  groups:
                    description: CIDRs of the groups to carry, such as 239.0.0.0/8;
                      at most 64. Other groups are left alone.
                    items:
                      maxLength: 64
                      type: string
                    maxItems: 64
                    minItems: 1
                    type: array
                    x-kubernetes-validations:
                    - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8
                        or fd00::/8''.format([self.filter(s, !isCIDR(s))[0]])'
                      rule: self.all(s, isCIDR(s))
                    - message: multicast groups lie within 224.0.0.0/4 or ff00::/8
                      rule: self.all(s, !isCIDR(s) || cidr('224.0.0.0/4').containsCIDR(s)
                        || cidr('ff00::/8').containsCIDR(s))
                  scope:
                    default: Namespace
                    description: Namespace keeps each group private to the pods of
                      one namespace. Cluster shares it among all pods.
                    enum:
                    - Cluster
                    - Namespace
                    type: string
                required:
                - groups
                type: object
              nodeSelector:
                additionalProperties:
                  type: string
                description: 'Labels that a node must have to run an agent. Empty:
                  every Linux node.'
                type: object
              port:
                default: 49152
                description: The UDP port, on each node's own addresses. The agent
                  serves health and metrics on the TCP port of the same number.
                maximum: 65535.0
                minimum: 1.0
                type: integer
              portCount:
                default: 1
                description: How many consecutive UDP ports to serve, 1 to 16. Several
                  ports spread publishers over receive queues.
                maximum: 16.0
                minimum: 1.0
                type: integer
              priorityClassName:
                description: The agents' PriorityClass, as in a pod.
                maxLength: 253
                minLength: 1
                type: string
              privileged:
                default: true
                description: Whether the agents are privileged. If false, they get
                  only the capabilities BPF, PERFMON, NET_ADMIN and NET_RAW.
                type: boolean
              resources:
                description: 'Each agent''s compute resources, as in a container.
                  BPF maps count as its memory. Default: requests of 50m CPU and 256Mi,
                  and no limits.'
                properties:
                  limits:
                    additionalProperties:
                      anyOf:
                      - type: integer
                      - type: string
                      pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                      x-kubernetes-int-or-string: true
                    description: What the container may use at most.
                    type: object
                  requests:
                    additionalProperties:
                      anyOf:
                      - type: integer
                      - type: string
                      pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                      x-kubernetes-int-or-string: true
                    description: What the scheduler reserves.
                    type: object
                type: object
              sharedMemory:
                default:
                  enabled: true
                  size: 64Mi
                description: Delivery through shared memory, to clients on the node.
                properties:
                  enabled:
                    default: true
                    description: Whether clients on the node may read their messages
                      from shared memory. If false, all use UDP.
                    type: boolean
                  size:
                    default: 64Mi
                    description: 'The most that each node spends on it, such as 64Mi
                      or 1Gi. It is taken as readers come: about 4.3Mi for each distinct
                      set of filters, and at most 256 sets.'
                    pattern: ^[1-9][0-9]{0,3}(Mi|Gi|M|G)$
                    type: string
                type: object
              tolerations:
                description: Taints that the agents tolerate, as in a pod.
                items:
                  properties:
                    effect:
                      type: string
                    key:
                      type: string
                    operator:
                      type: string
                    tolerationSeconds:
                      type: integer
                    value:
                      type: string
                  type: object
                type: array
              topicCreation:
                default: Auto
                description: 'Auto: any name that is used is a topic. Declared: only
                  the names of Topics are.'
                enum:
                - Auto
                - Declared
                type: string
            type: object
            x-kubernetes-validations:
            - message: the last port, port + portCount - 1, must be at most 65535
              rule: self.port + self.portCount - 1 <= 65535
          status:
            description: The sum of the agents' reports.
            properties:
              conditions:
                description: Ready; Degraded if the broker delivers but falls short
                  of its spec; and EdgeReady if it has spec.edge.
                items:
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    observedGeneration:
                      description: The metadata.generation that was judged.
                      type: integer
                    reason:
                      description: The cause, as one word for programs.
                      type: string
                    status:
                      description: True, False or Unknown.
                      type: string
                    type:
                      description: What the condition is about.
                      type: string
                  required:
                  - lastTransitionTime
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              filters:
                description: Filters that match more than 64 declared Topics. Their
                  subscribers are not counted in any Topic's status.
                items:
                  properties:
                    filter:
                      description: The topic filter.
                      type: string
                    path:
                      description: The slowest path that serves them.
                      enum:
                      - Socket
                      - TC
                      - XDP
                      type: string
                    subscribers:
                      description: The endpoints that subscribe with the filter.
                      type: integer
                  required:
                  - filter
                  - path
                  type: object
                type: array
              lostNodes:
                description: Nodes that are lost. Topics and Subscribers do not wait
                  for them.
                items:
                  type: string
                maxItems: 4096
                type: array
              nodes:
                description: Nodes that should run an agent.
                type: integer
              observedGeneration:
                description: The metadata.generation that this status describes.
                type: integer
              path:
                description: The slowest of the ready nodes' paths.
                enum:
                - Socket
                - TC
                - XDP
                type: string
              peers:
                description: The nodes of the mesh, at most 4096. A node stays while
                  its agent is down or being replaced.
                items:
                  properties:
                    address:
                      description: The node's IP address.
                      type: string
                    node:
                      description: The node's name.
                      type: string
                  required:
                  - address
                  - node
                  type: object
                maxItems: 4096
                type: array
              readyNodes:
                description: Nodes whose agent is attached and programmed at this
                  generation.
                type: integer
              service:
                description: The Service by which pods reach the broker.
                properties:
                  addresses:
                    description: The Service's cluster IPs.
                    items:
                      type: string
                    type: array
                  name:
                    description: The Service's DNS name, kerncast-NAME.NAMESPACE.
                    type: string
                required:
                - name
                type: object
            type: object
        type: object
        x-kubernetes-validations:
        - message: a broker's name has at most 63 characters and no dot
          rule: size(self.metadata.name) <= 63 && !self.metadata.name.contains('.')
        - message: the name of a broker with spec.edge has at most 38 characters
          rule: '!has(self.spec.edge) || size(self.metadata.name) <= 38'
    served: true
    storage: true
    subresources:
      status: {}
