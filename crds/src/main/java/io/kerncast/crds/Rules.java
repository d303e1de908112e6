package io.kerncast.crds;

/** Validation that more than one field needs. */
final class Rules {
  static final int BROKER_NAME_LENGTH = 63;

  // A broker's name is a label value, and the lack of dots keeps BrokerNode names apart.
  static final String BROKER_NAME = "^[a-z0-9]([-a-z0-9]*[a-z0-9])?$";

  static final int TOPIC_BYTES = 128;

  static final String TOPIC_NAME =
      "size(bytes(self)) <= "
          + TOPIC_BYTES
          + " && self.matches(r'^[^\\x00-\\x20\\x7f-\\x9f+#]+$') && !self.startsWith('@')";

  static final String TOPIC_NAME_MESSAGE =
      "a topic name is 1 to "
          + TOPIC_BYTES
          + " bytes of UTF-8 with no space, control character, + or #, and no @ at the start";

  private Rules() {}
}
