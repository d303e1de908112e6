# For promtool test rules. In each case "bad" must fire; "good" comes close, and must not.
rule_files: [../../../../../../../../charts/kerncast/monitoring/alerts.yaml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="kerncast-agent",instance="bad"}', values: 0x20}
      - {series: 'up{job="kerncast-agent",instance="good"}', values: 1x16 0x3}
      - {series: 'up{job="another",instance="good"}', values: 0x20}

      - {series: 'kerncast_peers{instance="bad"}', values: 3x20}
      - {series: 'kerncast_peers_heard{instance="bad"}', values: 1x20}
      - {series: 'kerncast_peers{instance="good"}', values: 3x20}
      - {series: 'kerncast_peers_heard{instance="good"}', values: 3x17 2x2}

      - {series: 'kerncast_drops_total{instance="bad",reason="xdp_driver_transmit"}', values: 0+5x20}
      - {series: 'kerncast_drops_total{instance="bad",reason="port_closed"}', values: 0+5x20}
      - {series: 'kerncast_drops_total{instance="bad",reason="rate_limited"}', values: 0+5x20}
      # One burst, a restart, and what is no fault.
      - {series: 'kerncast_drops_total{instance="good",reason="xdp_driver_transmit"}', values: 0x18 9000 9000}
      - {series: 'kerncast_drops_total{instance="good",reason="port_closed"}', values: 70x10 0x9}
      - {series: 'kerncast_drops_total{instance="good",reason="no_subscribers"}', values: 0+5x20}
      - {series: 'kerncast_drops_total{instance="good",reason="cookie_required"}', values: 0+5x20}

      - {series: 'kerncast_node_backlog_drops_total{instance="bad"}', values: 0+5x20}
      - {series: 'kerncast_copies_total{instance="bad",path="tc"}', values: 0+500x20}
      - {series: 'kerncast_interface_transmit_drops_total{instance="worse",interface="eth0"}', values: 0+5x20}
      - {series: 'kerncast_copies_total{instance="worse",path="xdp"}', values: 0+500x20}
      - {series: 'kerncast_node_backlog_drops_total{instance="good"}', values: 0+5x20}
      - {series: 'kerncast_copies_total{instance="good",path="tc"}', values: 500x20}

      - {series: 'kerncast_warnings{instance="bad"}', values: 0x20}
      - {series: 'kerncast_resources_refused{instance="bad"}', values: 1x20}
      - {series: 'kerncast_warnings{instance="good"}', values: 0x10 1x9}
      - {series: 'kerncast_resources_refused{instance="good"}', values: 0x20}

      - {series: 'kerncast_topics{instance="bad"}', values: 95x20}
      - {series: 'kerncast_topics_limit{instance="bad"}', values: 100x20}
      - {series: 'kerncast_subscriptions{instance="worse"}', values: 100x20}
      - {series: 'kerncast_subscriptions_limit{instance="worse"}', values: 100x20}
      - {series: 'kerncast_topics{instance="good"}', values: 90x20}
      - {series: 'kerncast_topics_limit{instance="good"}', values: 100x20}

      - {series: 'kerncast_edge_drops_total{instance="bad",reason="queue_full"}', values: 0+5x20}
      - {series: 'kerncast_edge_drops_total{instance="good",reason="offline"}', values: 0+5x20}
      - {series: 'kerncast_edge_memory_bytes{instance="bad",pool="queues"}', values: 99x20}
      - {series: 'kerncast_edge_memory_limit_bytes{instance="bad",pool="queues"}', values: 100x20}
      - {series: 'kerncast_edge_memory_bytes{instance="good",pool="queues"}', values: 99x10 5x9}
      - {series: 'kerncast_edge_memory_limit_bytes{instance="good",pool="queues"}', values: 100x20}

    alert_rule_test:
      - eval_time: 20m
        alertname: KerncastDown
        exp_alerts:
          - exp_labels: {severity: critical, job: kerncast-agent, instance: bad}
            exp_annotations: {summary: kerncast-agent at bad cannot be scraped.}
      - eval_time: 20m
        alertname: KerncastPeerSilent
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: "bad does not hear 2 of its peers, so messages may not cross."}
      - eval_time: 20m
        alertname: KerncastOverloaded
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, reason: xdp_driver_transmit}
            exp_annotations: {summary: "bad keeps losing messages that it should deliver: xdp_driver_transmit."}
      - eval_time: 20m
        alertname: KerncastSubscribersUnreachable
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, reason: port_closed}
            exp_annotations: {summary: "Copies from bad keep failing to arrive: port_closed."}
      - eval_time: 20m
        alertname: KerncastRefusingClients
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, reason: rate_limited}
            exp_annotations: {summary: "bad keeps refusing datagrams: rate_limited."}
      - eval_time: 20m
        alertname: KerncastNodeDropping
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "The devices or CPU backlogs of bad keep dropping packets, which may be copies."}
          - exp_labels: {severity: warning, instance: worse}
            exp_annotations: {summary: "The devices or CPU backlogs of worse keep dropping packets, which may be copies."}
      - eval_time: 20m
        alertname: KerncastDegraded
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad does not do all that it was asked to; kerncast doctor says what.}
      - eval_time: 20m
        alertname: KerncastNearLimit
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad uses 95% of its limit on topics or subscriptions.}
          - exp_labels: {severity: warning, instance: worse}
            exp_annotations: {summary: worse uses 100% of its limit on topics or subscriptions.}
      - eval_time: 20m
        alertname: KerncastEdgeLosingMessages
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, reason: queue_full}
            exp_annotations: {summary: "The edge at bad keeps losing messages: queue_full."}
      - eval_time: 20m
        alertname: KerncastEdgeNearMemoryLimit
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, pool: queues}
            exp_annotations: {summary: The edge at bad uses 99% of its pool queues.}
