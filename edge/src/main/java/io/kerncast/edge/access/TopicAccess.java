package io.kerncast.edge.access;

/** Which topics one client may use. */
public interface TopicAccess {
  TopicAccess ALL = (_, _) -> true;

  /** What a client does with a topic. */
  enum Use {
    READ,
    WRITE
  }

  boolean allows(String topic, Use use);

  default boolean mayRead(String topic) {
    return allows(topic, Use.READ);
  }

  default boolean mayWrite(String topic) {
    return allows(topic, Use.WRITE);
  }
}
