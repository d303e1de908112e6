# Generated from Subscriber.java by deploy/generate.sh. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: subscribers.kerncast.io
spec:
  group: kerncast.io
  names:
    kind: Subscriber
    categories:
    - kerncast
    plural: subscribers
    shortNames:
    - ksub
    singular: subscriber
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.topic
      name: Topic
      type: string
    - jsonPath: .spec.broker
      name: Broker
      type: string
    - jsonPath: .spec.address
      name: Address
      type: string
    - jsonPath: .spec.service.name
      name: Service
      type: string
    - jsonPath: .spec.pods.selector
      name: Pods
      priority: 1
      type: string
    - jsonPath: .spec.format
      name: Format
      priority: 1
      type: string
    - jsonPath: .spec.delivery
      name: Delivery
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.endpoints
      name: Endpoints
      type: integer
    - jsonPath: .status.warning
      name: Warning
      type: string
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
        description: A receiver that gets a topic's messages without sending SUBSCRIBE
          itself.
        properties:
          spec:
            description: What to receive, and where.
            properties:
              address:
                description: 'Where to send each message: IP:port, [IPv6]:port or
                  name:port. The IP may be one of the broker''s multicast groups.'
                maxLength: 259
                type: string
                x-kubernetes-validations:
                - message: an address is IP:port, [IPv6]:port or name:port, with a
                    port from 1 to 65535
                  rule: 'self.matches(r''^([A-Za-z0-9_][-A-Za-z0-9_]{0,62}[.])*[A-Za-z][-A-Za-z0-9_]{0,62}[.]{0,1}:[1-9][0-9]{0,4}$'')
                    && int(self.substring(self.lastIndexOf('':'') + 1)) <= 65535 ||
                    self.matches(r''^([0-9.]+|\[[0-9a-fA-F]*:[0-9a-fA-F:.]*\]):[1-9][0-9]{0,4}$'')
                    && isIP(self.startsWith(''['') ? self.substring(1, self.indexOf('']''))
                    : self.substring(0, self.indexOf('':''))) && int(self.substring(self.lastIndexOf('':'')
                    + 1)) <= 65535'
              broker:
                default: default
                description: The PubSubBroker to subscribe at.
                maxLength: 63
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                type: string
              delivery:
                default: All
                description: All sends each message to every endpoint of the target,
                  One to a single endpoint in the whole cluster, in turn. BySender
                  always picks the same endpoint for a sender's address.
                enum:
                - All
                - BySender
                - One
                type: string
              format:
                default: Framed
                description: Framed sends the PUBLISH datagram, Raw the message alone.
                enum:
                - Framed
                - Raw
                type: string
              pods:
                description: Sends to each ready pod that matches. With delivery All,
                  only those on the broker's nodes.
                properties:
                  port:
                    anyOf:
                    - type: integer
                    - type: string
                    description: A port number, or the name of a UDP containerPort.
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: a port is a number from 1 to 65535, or a name of at
                        most 63 characters
                      rule: 'type(self) == int ? self >= 1 && self <= 65535 : size(self)
                        >= 1 && size(self) <= 63'
                  selector:
                    description: 'Which pods of the Subscriber''s namespace. Empty:
                      all of them.'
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
                required:
                - port
                - selector
                type: object
              sampleOneIn:
                default: 1
                description: Gets one in this many of the messages that senders lets
                  through.
                maximum: 1000000.0
                minimum: 1.0
                type: integer
              senders:
                description: 'CIDRs of the senders whose messages to get, at most
                  64. Empty: all.'
                items:
                  maxLength: 64
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - messageExpression: '''"%s" is not a CIDR such as 10.0.0.0/8 or fd00::/8''.format([self.filter(s,
                    !isCIDR(s))[0]])'
                  rule: self.all(s, isCIDR(s))
              service:
                description: Sends to each ready endpoint of a Service.
                properties:
                  name:
                    description: The Service's name, in the Subscriber's namespace.
                    maxLength: 63
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                    type: string
                  port:
                    anyOf:
                    - type: integer
                    - type: string
                    description: The name or number of one of the Service's UDP ports.
                      Copies go to its targetPort.
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: a port is a number from 1 to 65535, or a name of at
                        most 63 characters
                      rule: 'type(self) == int ? self >= 1 && self <= 65535 : size(self)
                        >= 1 && size(self) <= 63'
                required:
                - name
                - port
                type: object
              source:
                default: Broker
                description: Broker sends copies from the node's address. Sender keeps
                  the address and port that each message came from.
                enum:
                - Broker
                - Sender
                type: string
              topic:
                description: 'A topic''s name such as market/prices, a filter with
                  MQTT''s + and #, or a channel such as @17.'
                maxLength: 128
                type: string
                x-kubernetes-validations:
                - message: 'a topic is @ and a channel from 1 to 65535, or 1 to 128
                    bytes of UTF-8 with no space or control character, where + is
                    a whole level and # the whole last level'
                  rule: 'self.startsWith(''@'') ? self.matches(r''^@[1-9][0-9]{0,4}$'')
                    && int(self.substring(1)) <= 65535 : size(bytes(self)) <= 128
                    && self.matches(r''^[^\x00-\x20\x7f-\x9f]+$'') && self.matches(r''^(([+]|[^/+#]*)/)*([+#]|[^/+#]*)$'')'
            required:
            - topic
            type: object
            x-kubernetes-validations:
            - message: give exactly one of address, service and pods
              rule: '[has(self.address), has(self.service), has(self.pods)].exists_one(given,
                given)'
          status:
            description: The subscription's state over all nodes.
            properties:
              conditions:
                description: 'Ready: every node has programmed this generation. Degraded:
                  the Subscriber may get less than was meant, and the reason says
                  why.'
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
              endpoints:
                description: How many endpoints the target has. Absent while that
                  is not known.
                type: integer
              observedGeneration:
                description: The metadata.generation that this status describes.
                type: integer
              warning:
                description: The reason of the Degraded condition while that is True.
                type: string
            type: object
        required:
        - spec
        type: object
    selectableFields:
    - jsonPath: .spec.broker
    served: true
    storage: true
    subresources:
      status: {}
