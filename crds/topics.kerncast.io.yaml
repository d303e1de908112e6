# Generated from Topic.java by deploy/generate.sh. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: topics.kerncast.io
spec:
  group: kerncast.io
  names:
    kind: Topic
    categories:
    - kerncast
    plural: topics
    shortNames:
    - ktopic
    singular: topic
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.topic
      name: Topic
      type: string
    - jsonPath: .spec.broker
      name: Broker
      type: string
    - jsonPath: .status.subscribers
      name: Subscribers
      type: integer
    - jsonPath: .status.path
      name: Path
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .spec.port
      name: Port
      priority: 1
      type: integer
    - jsonPath: .spec.channel
      name: Channel
      priority: 1
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A topic on a broker. Its status shows how many receivers it has
          and which path serves them.
        properties:
          spec:
            default:
              broker: default
              mirror: false
            description: The topic's name, broker and rules.
            properties:
              allowPublish:
                description: 'CIDRs that may publish, at most 64. Empty: all of the
                  broker''s access.sources.'
                items:
                  maxLength: 64
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8 or fd00::/8''.format([self.filter(s,
                    !isCIDR(s))[0]])'
                  rule: self.all(s, isCIDR(s))
              allowSubscribe:
                description: 'CIDRs that may receive, at most 64. Empty: all of the
                  broker''s access.destinations.'
                items:
                  maxLength: 64
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8 or fd00::/8''.format([self.filter(s,
                    !isCIDR(s))[0]])'
                  rule: self.all(s, isCIDR(s))
              broker:
                default: default
                description: The PubSubBroker that carries the topic.
                maxLength: 63
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                type: string
              channel:
                description: A number that stands for the name on the wire, written
                  @17. Of two claims the older wins.
                maximum: 65535.0
                minimum: 1.0
                type: integer
              dscp:
                anyOf:
                - type: integer
                - type: string
                description: 'The DSCP of the copies: 0 to 63, or Keep for that of
                  each publish. Default: 0.'
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: dscp is Keep or a number from 0 to 63
                  rule: 'type(self) == int ? self >= 0 && self <= 63 : self == ''Keep'''
              group:
                description: One of the broker's multicast groups. Datagrams to it
                  and to the port are messages too, from pods or from the nodes' network.
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: a group is a multicast address such as 239.1.1.1
                  rule: isIP(self) && (cidr('224.0.0.0/4').containsIP(self) || cidr('ff00::/8').containsIP(self))
              mirror:
                description: If true, the port stays with its application, and its
                  datagrams are copied. The broker's access.mirrorPorts must list
                  it.
                type: boolean
              name:
                description: 'The name that clients use, such as market/prices. Default:
                  metadata.name. Of two Topics with one name on a broker, the older
                  wins.'
                maxLength: 128
                type: string
                x-kubernetes-validations:
                - message: 'a topic name is 1 to 128 bytes of UTF-8 with no space,
                    control character, + or #, and no @ at the start'
                  rule: size(bytes(self)) <= 128 && self.matches(r'^[^\x00-\x20\x7f-\x9f+#]+$')
                    && !self.startsWith('@')
                - message: names under $kerncast/ are reserved for the clients' control
                    traffic
                  rule: '!self.startsWith(''$kerncast/'')'
              port:
                description: A UDP port on every node, where each datagram is a message
                  with no framing. Of two claims the older wins; a port that a node
                  already uses is refused.
                maximum: 65535.0
                minimum: 1.0
                type: integer
              rateLimit:
                description: How fast each node takes publishes. The excess is dropped
                  and counted.
                properties:
                  burst:
                    description: 'How many may come at once after a pause, 1 to 10000000.
                      Default: messagesPerSecond.'
                    maximum: 1.0E7
                    minimum: 1.0
                    type: integer
                  messagesPerSecond:
                    description: The sustained rate, 1 to 10000000.
                    maximum: 1.0E7
                    minimum: 1.0
                    type: integer
                required:
                - messagesPerSecond
                type: object
              upstreams:
                description: CIDRs of other brokers' nodes whose copies the topic
                  takes, at most 64. Other brokers' copies are dropped as a loop.
                items:
                  maxLength: 64
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8 or fd00::/8''.format([self.filter(s,
                    !isCIDR(s))[0]])'
                  rule: self.all(s, isCIDR(s))
            type: object
            x-kubernetes-validations:
            - message: group and mirror need a port
              rule: '!has(self.group) || has(self.port)'
            - message: group and mirror need a port
              rule: '!has(self.mirror) || !self.mirror || has(self.port)'
            - message: give at most one of group and mirror
              rule: '!has(self.group) || !has(self.mirror) || !self.mirror'
          status:
            description: The topic's state over all nodes.
            properties:
              conditions:
                description: 'Ready: every node has programmed this generation.'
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
              observedGeneration:
                description: The metadata.generation that this status describes.
                type: integer
              path:
                description: The slowest path among the nodes with pods or UDP subscribers
                  for it or, if none has any, among all ready nodes.
                enum:
                - Socket
                - TC
                - XDP
                type: string
              subscribers:
                description: 'Endpoints that get the topic on all nodes: addresses,
                  pods and UDP subscribers.'
                type: integer
              topic:
                description: The name that clients use.
                type: string
            type: object
        type: object
        x-kubernetes-validations:
        - message: 'metadata.name is over 128 bytes, too long for a topic name: set
            spec.name'
          rule: has(self.spec.name) || size(self.metadata.name) <= 128
    selectableFields:
    - jsonPath: .spec.broker
    served: true
    storage: true
    subresources:
      status: {}
