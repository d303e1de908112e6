apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication:
  x509:
    clientCAFile: "{{authority}}"
cgroupDriver: cgroupfs
clusterDNS: ["{{dns}}"]
clusterDomain: cluster.local
failCgroupV1: false
failSwapOn: false
resolvConf: ""
volumePluginDir: /var/lib/kubelet/volume-plugins
# The disk is the developer's, however full, and a collected image could not be pulled again.
imageGCHighThresholdPercent: 100
evictionHard:
  nodefs.available: 0%
  nodefs.inodesFree: 0%
  imagefs.available: 0%
# Tests kill containers again and again, and the usual back-off grows to five minutes.
crashLoopBackOff:
  maxContainerRestartPeriod: 2s
