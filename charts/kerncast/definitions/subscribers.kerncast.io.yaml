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
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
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
                description: 'Where to send each PUBLISH datagram: IP:port or [IPv6]:port,
                  not a host name.'
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: an address is IP:port or [IPv6]:port, with a port from
                    1 to 65535; host names are not resolved
                  rule: 'self.matches(r''^([0-9.]+|\[[0-9a-fA-F]*:[0-9a-fA-F:.]*\]):[1-9][0-9]{0,4}$'')
                    && isIP(self.startsWith(''['') ? self.substring(1, self.indexOf('']''))
                    : self.substring(0, self.indexOf('':''))) && int(self.substring(self.lastIndexOf('':'')
                    + 1)) <= 65535'
              broker:
                default: default
                description: The PubSubBroker to subscribe at.
                maxLength: 63
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                type: string
              topic:
                description: The topic's name as clients write it, such as market/prices.
                  It needs no Topic resource.
                maxLength: 128
                type: string
                x-kubernetes-validations:
                - message: 'a topic name is 1 to 128 bytes of UTF-8 with no space,
                    control character, + or #, and no @ at the start'
                  rule: size(bytes(self)) <= 128 && self.matches(r'^[^\x00-\x20\x7f-\x9f+#]+$')
                    && !self.startsWith('@')
            required:
            - address
            - topic
            type: object
          status:
            description: The subscription's state over all nodes.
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
