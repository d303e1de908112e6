# Generated from BrokerNode.java by deploy/generate.sh. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: brokernodes.kerncast.io
spec:
  group: kerncast.io
  names:
    kind: BrokerNode
    categories:
    - kerncast
    plural: brokernodes
    shortNames:
    - kbn
    singular: brokernode
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.broker
      name: Broker
      type: string
    - jsonPath: .spec.node
      name: Node
      type: string
    - jsonPath: .status.path
      name: Path
      type: string
    - jsonPath: .status.ready
      name: Ready
      type: string
    - jsonPath: .status.message
      name: Message
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: What one broker's agent has done on one node. Agents write it
          and the operator sums it into the other resources' status; do not edit it.
          It is deleted once the node's kernel is clean.
        properties:
          spec:
            description: Whose report this is.
            properties:
              address:
                description: The node's IP address.
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: must be an IP address
                  rule: isIP(self)
              broker:
                description: The PubSubBroker's name.
                type: string
              node:
                description: The node's name.
                type: string
              privileged:
                description: Whether the pod that cleans up after this agent must
                  be privileged.
                type: boolean
            required:
            - address
            - broker
            - node
            type: object
          status:
            description: The agent's report, written only when it changes.
            properties:
              addressPath:
                description: The path of the topics that go to addresses and are not
                  listed.
                enum:
                - Socket
                - TC
                - XDP
                type: string
              brokerGeneration:
                description: The generation of the PubSubBroker that was programmed.
                type: integer
              brokerUid:
                description: The uid of the PubSubBroker that was programmed.
                type: string
              filters:
                description: Filters that match more than 64 declared Topics, at most
                  64. Their subscribers are not counted in topics.
                items:
                  properties:
                    addresses:
                      description: The filter's endpoints that every node serves.
                      maximum: 2.147483647E9
                      minimum: 0.0
                      type: integer
                    filter:
                      description: The topic filter.
                      type: string
                    local:
                      description: The filter's endpoints that only this node serves.
                      maximum: 2.147483647E9
                      minimum: 0.0
                      type: integer
                    path:
                      description: The path that serves the filter's endpoints here.
                      enum:
                      - Socket
                      - TC
                      - XDP
                      type: string
                  required:
                  - filter
                  - path
                  type: object
                maxItems: 64
                type: array
              interfaces:
                description: The hook that each interface got, and why.
                items:
                  properties:
                    hook:
                      description: The earliest hook attached to it.
                      enum:
                      - Socket
                      - TC
                      - XDP
                      type: string
                    name:
                      description: The interface's name.
                      type: string
                    reason:
                      description: Why it got that hook.
                      type: string
                  required:
                  - hook
                  - name
                  type: object
                type: array
              message:
                description: Why the agent is not ready, or what else it has to say.
                type: string
              path:
                description: The earliest hook in use on the node.
                enum:
                - Socket
                - TC
                - XDP
                type: string
              peers:
                description: A digest of the broker's status.peers, once the agent
                  has met them.
                type: string
              podUid:
                description: The uid of the agent's pod. The report counts only while
                  that pod exists and is Ready.
                type: string
              programmed:
                description: A fixed-size digest of the uid and generation of every
                  Topic and Subscriber that the agent has processed, refused ones
                  included.
                pattern: ^[A-Za-z0-9+/]{683}=$
                type: string
              programmedByNamespace:
                description: The same objects as in programmed, with each one's bucket
                  chosen by its namespace. Older agents leave it out.
                pattern: ^[A-Za-z0-9+/]{683}=$
                type: string
              ready:
                description: Whether the agent is attached and serving.
                type: boolean
              refused:
                description: Topics and Subscribers that the agent refused, at most
                  256, shared fairly between namespaces.
                items:
                  properties:
                    generation:
                      description: The generation that was refused.
                      type: integer
                    message:
                      description: The cause, for people.
                      type: string
                    reason:
                      description: The cause in CamelCase, which becomes the reason
                        of the object's Ready condition.
                      type: string
                    uid:
                      description: The refused object's uid.
                      type: string
                  required:
                  - generation
                  - reason
                  - uid
                  type: object
                maxItems: 256
                type: array
              refusedOmitted:
                description: Refusals that did not fit in the list.
                maximum: 2.147483647E9
                minimum: 0.0
                type: integer
              refusedOmittedIn:
                description: The namespaces whose refusals did not all fit, at most
                  256. If refusals were omitted and this is empty, any namespace may
                  be affected.
                items:
                  type: string
                maxItems: 256
                type: array
              silentPeers:
                description: Of the 3 nodes that follow this one in the broker's status.peers,
                  those that have not been heard for 5 s.
                items:
                  type: string
                maxItems: 3
                type: array
              subscribers:
                description: The service and pods Subscribers that have an endpoint
                  here, at most 4096, shared fairly between namespaces.
                items:
                  properties:
                    local:
                      description: Endpoints that only this node serves.
                      maximum: 2.147483647E9
                      minimum: 0.0
                      type: integer
                    shared:
                      description: Endpoints that every node serves.
                      maximum: 2.147483647E9
                      minimum: 0.0
                      type: integer
                    uid:
                      description: The Subscriber's uid.
                      type: string
                  required:
                  - uid
                  type: object
                maxItems: 4096
                type: array
              subscribersOmitted:
                description: Subscribers that did not fit in the list.
                maximum: 2.147483647E9
                minimum: 0.0
                type: integer
              subscribersOmittedIn:
                description: The namespaces whose Subscribers did not all fit, at
                  most 256. If Subscribers were omitted and this is empty, any namespace
                  may be affected.
                items:
                  type: string
                maxItems: 256
                type: array
              topics:
                description: Topics whose receivers or path the operator cannot work
                  out by itself, in at most 4096 entries.
                items:
                  properties:
                    addresses:
                      description: 'Endpoints that every node serves: addresses, those
                        of delivery One, and Services'' endpoints that have no agent.'
                      maximum: 2.147483647E9
                      minimum: 0.0
                      type: integer
                    bypassesHooks:
                      description: Whether the topic's publishes take the socket path
                        here, whatever its subscribers.
                      type: boolean
                    local:
                      description: 'Endpoints that only this node serves: its pods
                        and UDP subscribers.'
                      maximum: 2.147483647E9
                      minimum: 0.0
                      type: integer
                    name:
                      description: The topic's name on the wire.
                      type: string
                    path:
                      description: The path that serves the topic here.
                      enum:
                      - Socket
                      - TC
                      - XDP
                      type: string
                    through:
                      description: If given, the entry stands for every Topic whose
                        name sorts from name to this, other than those made over UDP.
                      type: string
                    udp:
                      description: Whether a client has subscribed to this very name
                        or registered it here over UDP.
                      type: boolean
                  required:
                  - name
                  - path
                  type: object
                maxItems: 4096
                type: array
              topicsOmitted:
                description: Topics that did not fit in the list.
                maximum: 2.147483647E9
                minimum: 0.0
                type: integer
            required:
            - addressPath
            - brokerGeneration
            - brokerUid
            - path
            - podUid
            - programmed
            - ready
            type: object
        required:
        - spec
        - status
        type: object
    served: true
    storage: true
