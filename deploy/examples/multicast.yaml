# Two pods on different nodes that use plain IP multicast. Neither knows of Kerncast: the image is
# here only for its Perl. The broker needs one field:
#
#   spec:
#     multicast: {groups: [239.0.0.0/8]}
#
#   kubectl logs --follow multicast-receiver
apiVersion: v1
kind: Pod
metadata:
  name: multicast-receiver
  labels: {app: multicast}
spec:
  terminationGracePeriodSeconds: 1
  topologySpreadConstraints:
    - maxSkew: 1
      topologyKey: kubernetes.io/hostname
      whenUnsatisfiable: DoNotSchedule
      nodeTaintsPolicy: Honor
      labelSelector:
        matchLabels: {app: multicast}
  containers:
    - name: receiver
      image: kerncast:0.1.0
      command:
        - perl
        - -MSocket=:all
        - -le
        - |
          $| = 1;
          socket my $socket, AF_INET, SOCK_DGRAM, 0 or die $!;
          bind $socket, pack_sockaddr_in(5000, INADDR_ANY) or die $!;
          setsockopt $socket, IPPROTO_IP, IP_ADD_MEMBERSHIP, pack_ip_mreq(inet_aton("239.1.1.1")) or die $!;
          while (my $from = recv $socket, my $datagram, 65535, 0) {
            print "$datagram from ", inet_ntoa(scalar unpack_sockaddr_in $from);
          }
---
apiVersion: v1
kind: Pod
metadata:
  name: multicast-sender
  labels: {app: multicast}
spec:
  terminationGracePeriodSeconds: 1
  topologySpreadConstraints:
    - maxSkew: 1
      topologyKey: kubernetes.io/hostname
      whenUnsatisfiable: DoNotSchedule
      nodeTaintsPolicy: Honor
      labelSelector:
        matchLabels: {app: multicast}
  containers:
    - name: sender
      image: kerncast:0.1.0
      command:
        - perl
        - -MSocket=:all
        - -le
        - |
          socket my $socket, AF_INET, SOCK_DGRAM, 0 or die $!;
          for (my $number = 1; ; $number++) {
            send $socket, $number, 0, pack_sockaddr_in(5000, inet_aton("239.1.1.1"));
            sleep 1;
          }
