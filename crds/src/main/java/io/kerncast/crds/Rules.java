package io.kerncast.crds;

/** Validation that more than one field needs. */
final class Rules {
  static final int BROKER_NAME_LENGTH = 63;

  static final String DNS_LABEL = "^[a-z0-9]([-a-z0-9]*[a-z0-9])?$";
  static final String DNS_NAME = "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$";
  // A broker's name is a label value, and the lack of dots keeps BrokerNode names apart.
  static final String BROKER_NAME = DNS_LABEL;

  static final String PORT =
      "type(self) == int ? self >= 1 && self <= 65535 : size(self) >= 1 && size(self) <= 63";
  static final String PORT_MESSAGE =
      "a port is a number from 1 to 65535, or a name of at most 63 characters";

  static final int TOPIC_BYTES = 128;

  static final String TOPIC_NAME =
      "size(bytes(self)) <= "
          + TOPIC_BYTES
          + " && self.matches(r'^[^\\x00-\\x20\\x7f-\\x9f+#]+$') && !self.startsWith('@')";

  static final String TOPIC_NAME_MESSAGE =
      "a topic name is 1 to "
          + TOPIC_BYTES
          + " bytes of UTF-8 with no space, control character, + or #, and no @ at the start";

  static final String TOPIC_FILTER =
      "self.startsWith('@') ? self.matches(r'^@[1-9][0-9]{0,4}$') && int(self.substring(1)) <= 65535"
          + " : size(bytes(self)) <= "
          + TOPIC_BYTES
          + " && self.matches(r'^[^\\x00-\\x20\\x7f-\\x9f]+$')"
          + " && self.matches(r'^(([+]|[^/+#]*)/)*([+#]|[^/+#]*)$')";

  static final String TOPIC_FILTER_MESSAGE =
      "a topic is @ and a channel from 1 to 65535, or 1 to "
          + TOPIC_BYTES
          + " bytes of UTF-8 with no space or control character, where + is a whole level and # the whole last level";

  static final int CIDR_LENGTH = 64;
  static final String CIDRS = "self.all(s, isCIDR(s))";
  static final String CIDRS_MESSAGE =
      "'\"%s\" is not a CIDR such as 10.0.0.0/8 or fd00::/8'.format([self.filter(s, !isCIDR(s))[0]])";

  private Rules() {}
}
