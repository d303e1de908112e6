# A Prometheus rule file. It expects the jobs kerncast-agent, kerncast-edge and kerncast-operator.
groups:
  - name: kerncast
    rules:
      - alert: KerncastDown
        expr: up{job=~"kerncast-(agent|edge|operator)"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} cannot be scraped."

      - alert: KerncastPeerSilent
        expr: kerncast_peers - kerncast_peers_heard > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not hear {{ $value }} of its peers, so messages may not cross."

      # The rules on rates hold for longer than their window, so that one burst wakes nobody.
      - alert: KerncastOverloaded
        expr: >-
          rate(kerncast_drops_total{reason=~"xdp_transmit|xdp_driver_transmit|tc_transmit|socket_transmit|socket_receive|queue_full|queue_timeout|queue_restart|stale_receipt|ring_blocked"}[2m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps losing messages that it should deliver: {{ $labels.reason }}."

      - alert: KerncastSubscribersUnreachable
        expr: rate(kerncast_drops_total{reason=~"unreachable|port_closed|path_mtu|ip_version|tunnel_refused"}[2m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Copies from {{ $labels.instance }} keep failing to arrive: {{ $labels.reason }}."

      - alert: KerncastRefusingClients
        expr: >-
          rate(kerncast_drops_total{reason=~"source_refused|publisher_refused|rate_limited|unknown_topic|request_refused|peer_refused|loop|join_refused"}[2m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing datagrams: {{ $labels.reason }}."

      # These two count everybody's packets, so they matter only while the broker sends.
      - alert: KerncastNodeDropping
        expr: >-
          (rate(kerncast_node_backlog_drops_total[2m]) > 0
            or sum without (interface) (rate(kerncast_interface_transmit_drops_total[2m])) > 0)
          and sum without (path) (rate(kerncast_copies_total[2m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The devices or CPU backlogs of {{ $labels.instance }} keep dropping packets, which may be copies."

      - alert: KerncastDegraded
        expr: kerncast_warnings + kerncast_resources_refused > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not do all that it was asked to; kerncast doctor says what."

      - alert: KerncastNearLimit
        expr: >-
          kerncast_topics / kerncast_topics_limit > 0.9
          or kerncast_subscriptions / kerncast_subscriptions_limit > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its limit on topics or subscriptions."

      - alert: KerncastEdgeLosingMessages
        expr: >-
          rate(kerncast_edge_drops_total{reason=~"queue_full|memory_full|no_member|retained_full|broker_send|stream_gap|ring_overrun"}[2m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The edge at {{ $labels.instance }} keeps losing messages: {{ $labels.reason }}."

      - alert: KerncastEdgeNearMemoryLimit
        expr: kerncast_edge_memory_bytes / kerncast_edge_memory_limit_bytes > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The edge at {{ $labels.instance }} uses {{ $value | humanizePercentage }} of its pool {{ $labels.pool }}."
