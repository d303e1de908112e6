package io.kerncast.operator.fleet;

import io.kerncast.crds.Condition;

/** The operator's own reasons for a condition. Agents add theirs when they refuse an object. */
public enum Reason {
  AGENTS_READY("AgentsReady", Verdict.TRUE, Verdict.Notice.NORMAL),
  ROLLING_OUT("RollingOut", Verdict.FALSE, Verdict.Notice.NONE),
  NO_NODES("NoNodes", Verdict.FALSE, Verdict.Notice.WARNING),
  DAEMON_SET_REFUSED("DaemonSetRefused", Verdict.FALSE, Verdict.Notice.WARNING),
  AGENT_FAILING("AgentFailing", Verdict.FALSE, Verdict.Notice.WARNING),
  AGENT_NOT_READY("AgentNotReady", Verdict.FALSE, Verdict.Notice.WARNING),

  PORT_CONFLICT("PortConflict", Verdict.FALSE, Verdict.Notice.WARNING),
  UNINSTALLED("Uninstalled", Verdict.FALSE, Verdict.Notice.NONE),

  EDGES_READY("EdgesReady", Verdict.TRUE, Verdict.Notice.NORMAL),
  EDGE_REFUSED("EdgeRefused", Verdict.FALSE, Verdict.Notice.WARNING),
  EDGE_FAILING("EdgeFailing", Verdict.FALSE, Verdict.Notice.WARNING),

  DATA_PATH_UNAVAILABLE("DataPathUnavailable", Verdict.TRUE, Verdict.Notice.WARNING),
  REPORT_TRUNCATED("ReportTruncated", Verdict.TRUE, Verdict.Notice.WARNING),
  AGENT_WARNING("AgentWarning", Verdict.TRUE, Verdict.Notice.WARNING),
  TOO_MANY_UDP_TOPICS("TooManyUdpTopics", Verdict.TRUE, Verdict.Notice.WARNING),
  NO_FALLBACK("NoFallback", Verdict.FALSE, Verdict.Notice.NONE),

  // What follows from the broker's state makes no event: it would make one per Topic and
  // Subscriber.
  PROGRAMMED("Programmed", Verdict.TRUE, Verdict.Notice.NONE),
  PENDING("Pending", Verdict.FALSE, Verdict.Notice.NONE),
  BROKER_NOT_READY("BrokerNotReady", Verdict.FALSE, Verdict.Notice.NONE),
  REFUSALS_OMITTED("RefusalsOmitted", Verdict.UNKNOWN, Verdict.Notice.NONE),
  NODES_WITHOUT_AGENT("NodesWithoutAgent", Verdict.TRUE, Verdict.Notice.NONE),
  ALL_NODES_SERVED("AllNodesServed", Verdict.FALSE, Verdict.Notice.NONE),
  NAMESPACE_EXCLUDED("NamespaceExcluded", Verdict.FALSE, Verdict.Notice.WARNING),
  BROKER_NOT_FOUND("BrokerNotFound", Verdict.FALSE, Verdict.Notice.WARNING),
  NAME_CONFLICT("NameConflict", Verdict.FALSE, Verdict.Notice.WARNING);

  private final String text;
  private final String status;
  private final Verdict.Notice notice;

  Reason(String text, String status, Verdict.Notice notice) {
    this.text = text;
    this.status = status;
    this.notice = notice;
  }

  public boolean isOf(Verdict verdict) {
    return verdict.reason().equals(text);
  }

  public boolean isOf(Condition condition) {
    return condition.reason().equals(text);
  }

  public Verdict because(String message) {
    return new Verdict(status, text, message, notice);
  }
}
