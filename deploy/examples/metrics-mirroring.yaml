# Metrics mirroring: StatsD clients send to port 8125 of any node, and every collector gets every
# datagram unchanged. Neither side knows of Kerncast. Apply broker.yaml first.
#
#   echo 'logins:1|c' | nc -u -w1 NODE_ADDRESS 8125
#   kubectl logs -l app=collector --prefix
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: statsd
spec:
  name: metrics/statsd
  # Each datagram to this port is one message. The same serves syslog, sFlow and NetFlow.
  port: 8125
---
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: collectors
spec:
  topic: metrics/statsd
  # The message alone, without PUBLISH and the name.
  format: Raw
  # Each copy comes from its sender's address and port. A collector of NetFlow, syslog or SNMP
  # traps needs that to tell the devices apart.
  source: Sender
  service: {name: collector, port: statsd}
---
apiVersion: v1
kind: Service
metadata:
  name: collector
spec:
  clusterIP: None
  selector: {app: collector}
  ports:
    - {name: statsd, port: 8125, protocol: UDP}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: collector
spec:
  replicas: 2
  selector:
    matchLabels: {app: collector}
  template:
    metadata:
      labels: {app: collector}
    spec:
      terminationGracePeriodSeconds: 1
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {app: collector}
      containers:
        # Stands in for a StatsD server: a plain socket that prints each datagram.
        - name: collector
          image: kerncast:0.1.0
          command:
            - perl
            - -MIO::Socket::INET
            - -le
            - |
              $| = 1;
              my $socket = IO::Socket::INET->new(Proto => "udp", LocalPort => 8125) or die $@;
              while (defined $socket->recv(my $datagram, 65535)) { print $datagram }
          ports:
            - {name: statsd, containerPort: 8125, protocol: UDP}
          # A pod gets messages once it is ready: here, once port 8125 (hex 1FBD) is open.
          startupProbe:
            exec: {command: [grep, -q, ":1FBD ", /proc/net/udp, /proc/net/udp6]}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
