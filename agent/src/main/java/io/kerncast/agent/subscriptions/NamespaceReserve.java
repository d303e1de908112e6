package io.kerncast.agent.subscriptions;

import java.util.Map;

/**
 * The room beyond a limit that is kept for namespaces which hold little of it. One namespace may
 * use the whole limit, and yet cannot keep the others out.
 */
public final class NamespaceReserve {
  private static final int SHARES_IN_LIMIT = 64;
  private static final int MAX_SHARE = 256;
  private static final int SHARES_IN_RESERVE = 16;

  private NamespaceReserve() {}

  /** A namespace that holds less than this may use the reserve. */
  public static int share(int limit) {
    return Math.min(limit / SHARES_IN_LIMIT, MAX_SHARE);
  }

  /** How far all namespaces together may exceed the limit. */
  public static int size(int limit) {
    return SHARES_IN_RESERVE * share(limit);
  }

  /** The room beyond the limit for a namespace that holds so much of it. */
  public static int roomFor(int held, int limit) {
    return held < share(limit) ? size(limit) : 0;
  }

  /**
   * Says who holds the most, as a clause to end a refusal with. It gives no number, so that the
   * refusal does not change with every addition.
   *
   * @param used everything that counts towards the limit, including what no namespace holds
   */
  public static String largestHolder(Map<String, Integer> heldByNamespace, int used) {
    int byOthers = used - heldByNamespace.values().stream().mapToInt(Integer::intValue).sum();
    return heldByNamespace.entrySet().stream()
        .max(
            Map.Entry.<String, Integer>comparingByValue().thenComparing(Map.Entry.comparingByKey()))
        .filter(largest -> largest.getValue() >= byOthers)
        .map(largest -> "; namespace " + largest.getKey() + " holds the most")
        .orElse("; UDP clients and other nodes hold the most");
  }
}
