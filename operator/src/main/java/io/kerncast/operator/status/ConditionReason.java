package io.kerncast.operator.status;

import io.kerncast.crds.Condition;
import java.util.stream.Stream;

/** The operator's own reasons for a condition. Agents add theirs when they refuse an object. */
public enum ConditionReason {
  AGENTS_READY("AgentsReady", ConditionValue.TRUE, ConditionValue.EventType.NORMAL),
  ROLLING_OUT("RollingOut", ConditionValue.FALSE, ConditionValue.EventType.NONE),
  NO_NODES("NoNodes", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  ALL_NODES_LOST("AllNodesLost", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  DAEMON_SET_REFUSED("DaemonSetRefused", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  AGENT_FAILING("AgentFailing", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  AGENT_NOT_READY("AgentNotReady", ConditionValue.FALSE, ConditionValue.EventType.WARNING),

  PORT_CONFLICT("PortConflict", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  UNINSTALLED("Uninstalled", ConditionValue.FALSE, ConditionValue.EventType.NONE),

  EDGES_READY("EdgesReady", ConditionValue.TRUE, ConditionValue.EventType.NORMAL),
  EDGE_REFUSED("EdgeRefused", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  EDGE_FAILING("EdgeFailing", ConditionValue.FALSE, ConditionValue.EventType.WARNING),

  DATA_PATH_UNAVAILABLE(
      "DataPathUnavailable", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  REPORT_TRUNCATED("ReportTruncated", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  AGENT_WARNING("AgentWarning", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  TOO_MANY_UDP_TOPICS("TooManyUdpTopics", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  SERVICE_REFUSED("ServiceRefused", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  NODE_LOST("NodeLost", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  PEERS_UNREACHABLE("PeersUnreachable", ConditionValue.TRUE, ConditionValue.EventType.WARNING),
  NO_FALLBACK("NoFallback", ConditionValue.FALSE, ConditionValue.EventType.NONE),

  // A reason that follows from the broker's state gets no event, or every Topic would get one.
  PROGRAMMED("Programmed", ConditionValue.TRUE, ConditionValue.EventType.NONE),
  PENDING("Pending", ConditionValue.FALSE, ConditionValue.EventType.NONE),
  BROKER_NOT_READY("BrokerNotReady", ConditionValue.FALSE, ConditionValue.EventType.NONE),
  REFUSALS_OMITTED("RefusalsOmitted", ConditionValue.UNKNOWN, ConditionValue.EventType.NONE),
  NODES_WITHOUT_AGENT("NodesWithoutAgent", ConditionValue.TRUE, ConditionValue.EventType.NONE),
  ALL_NODES_SERVED("AllNodesServed", ConditionValue.FALSE, ConditionValue.EventType.NONE),
  NAMESPACE_EXCLUDED("NamespaceExcluded", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  BROKER_NOT_FOUND("BrokerNotFound", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  NAME_CONFLICT("NameConflict", ConditionValue.FALSE, ConditionValue.EventType.WARNING),
  TOPIC_NAME_MISMATCH("TopicNameMismatch", ConditionValue.TRUE, ConditionValue.EventType.WARNING),

  // The reason of an event only.
  RECOVERED("Recovered", ConditionValue.TRUE, ConditionValue.EventType.NORMAL);

  private final String text;
  private final String status;
  private final ConditionValue.EventType eventType;

  ConditionReason(String text, String status, ConditionValue.EventType eventType) {
    this.text = text;
    this.status = status;
    this.eventType = eventType;
  }

  /** A reason that is not the operator's own is an agent's refusal, and so a warning. */
  static boolean isWarning(Condition condition) {
    return Stream.of(values())
        .filter(reason -> reason.matches(condition))
        .allMatch(reason -> reason.eventType == ConditionValue.EventType.WARNING);
  }

  public boolean matches(ConditionValue value) {
    return value.reason().equals(text);
  }

  public boolean matches(Condition condition) {
    return condition.reason().equals(text);
  }

  public ConditionValue withMessage(String message) {
    return new ConditionValue(status, text, message, eventType);
  }
}
