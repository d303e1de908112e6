# The default broker with two MQTT edges, in place of the PubSubBroker of broker.yaml.
# MQTT and UDP clients reach each other, through either edge.
#
#   kubectl wait --for=condition=EdgeReady pubsubbroker/default
#   kubectl --namespace kerncast port-forward service/kerncast-edge-default 1883 &
#   mosquitto_sub -t 'market/#'
apiVersion: kerncast.io/v1alpha1
kind: PubSubBroker
metadata:
  name: default
spec:
  edge:
    replicas: 2
    # For browsers: port 8083, and 8084 with TLS.
    # webSockets: true
    # Keeps sessions and retained messages when a pod is replaced. It needs a StorageClass.
    # storage: {size: 1Gi}

    # Before you open the Service to the outside, give it these Secrets, in the operator's namespace:
    #   mosquitto_passwd -c passwords alice
    #   kubectl --namespace kerncast create secret generic mqtt-users --from-file=passwords --from-file=acl
    #   kubectl --namespace kerncast create secret tls mqtt-tls --cert=tls.crt --key=tls.key
    # passwordsSecret: mqtt-users
    # aclSecret: mqtt-users
    # tlsSecret: mqtt-tls
    # requireTls: true
    # serviceType: LoadBalancer
