package io.kerncast.agent.subscriptions;

/** Why an agent refuses a Topic or Subscriber. It becomes the reason of the Ready condition. */
public enum RefusalReason {
  ADDRESS_REFUSED("AddressRefused"),
  CHANNEL_CONFLICT("ChannelConflict"),
  GROUP_NOT_CARRIED("GroupNotCarried"),
  HOST_NOT_FOUND("HostNotFound"),
  LIMIT_REACHED("LimitReached"),
  NAME_CONFLICT("NameConflict"),
  NAME_RESERVED("NameReserved"),
  PORT_CONFLICT("PortConflict"),
  PORT_IN_USE("PortInUse"),
  PORT_NOT_FOUND("PortNotFound"),
  PORT_REFUSED("PortRefused"),
  SERVICE_NOT_FOUND("ServiceNotFound"),
  TOPIC_NOT_FOUND("TopicNotFound");

  private final String text;

  RefusalReason(String text) {
    this.text = text;
  }

  /** The reason as the Kubernetes API has it. */
  public String text() {
    return text;
  }
}
