# A discovery relay for DDS and ROS 2 on a network without multicast. It copies each participant's
# announcements to the others. Samples then go straight between them, and not through Kerncast.
#
# Give every participant this, with the address of one of the broker's nodes as its one peer:
#
#   export CYCLONEDDS_URI='<General><AllowMulticast>false</AllowMulticast></General>
#     <Discovery><ParticipantIndex>auto</ParticipantIndex>
#     <Peers><Peer address="10.77.0.1:7399"/></Peers></Discovery>'
#
# Cyclone DDS sends from another port than it listens on, so the receivers are declared. One listens
# on 7410 + 250 x domain + 2 x index, where a host's participants take the indexes from 0 up.
apiVersion: kerncast.io/v1alpha1
kind: Topic
metadata:
  name: dds-discovery
spec:
  name: dds/0/discovery
  port: 7399
---
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: robot-1
spec:
  topic: dds/0/discovery
  address: 10.77.0.2:7410
  format: Raw
---
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: robot-2
spec:
  topic: dds/0/discovery
  address: 10.77.0.3:7410
  format: Raw
---
apiVersion: kerncast.io/v1alpha1
kind: Subscriber
metadata:
  name: console
spec:
  topic: dds/0/discovery
  address: 10.77.0.4:7410
  format: Raw
