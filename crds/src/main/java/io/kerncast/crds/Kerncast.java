package io.kerncast.crds;

/** Names that all of Kerncast's resources share. */
public final class Kerncast {
  public static final String GROUP = "kerncast.io";
  public static final String VERSION = "v1alpha1";
  public static final String API_VERSION = GROUP + "/" + VERSION;

  /** Holds the broker's name on its BrokerNodes, its DaemonSet and its agents' pods. */
  public static final String BROKER_LABEL = GROUP + "/broker";

  /** The field by which the API server can select one broker's Topics and Subscribers. */
  public static final String BROKER_FIELD = "spec.broker";

  static final String CATEGORY = "kerncast";

  private Kerncast() {}
}
