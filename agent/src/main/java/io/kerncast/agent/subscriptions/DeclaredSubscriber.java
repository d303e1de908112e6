package io.kerncast.agent.subscriptions;

import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A Subscriber resource, with the endpoints that this node sends to on its behalf.
 *
 * @param host its address, if that has a host name; the broker looks the name up
 */
public record DeclaredSubscriber(
    String id,
    long generation,
    String label,
    String namespace,
    long age,
    String topic,
    Format format,
    Delivery delivery,
    CopyOptions options,
    @Nullable InetSocketAddress host,
    Set<Target> targets)
    implements DeclaredResource {
  /**
   * One endpoint of a Subscriber.
   *
   * @param onThisNode true if only this node serves the endpoint; false if every node does
   * @param isPod true if the cluster says that the endpoint is one of its pods
   * @param node the address of the endpoint's node, if that has an agent and every node serves it
   * @param member if given, the endpoint is a member of the multicast group that was addressed
   */
  public record Target(
      InetSocketAddress endpoint,
      boolean onThisNode,
      boolean isPod,
      @Nullable InetAddress node,
      CopyOptions.@Nullable Member member) {
    public Target(InetSocketAddress endpoint, boolean onThisNode, boolean isPod) {
      this(endpoint, onThisNode, isPod, null, null);
    }
  }

  /** Whether each message goes to only one of the targets. */
  public boolean isGroup() {
    return delivery != Delivery.ALL;
  }

  /** Whether the node that gets a publish sends straight to each target, and so needs them all. */
  public boolean isServedByEveryNode() {
    return isGroup() || options.needsSender();
  }

  public DeclaredSubscriber withTargets(Set<Target> next) {
    return new DeclaredSubscriber(
        id,
        generation,
        label,
        namespace,
        age,
        topic,
        format,
        delivery,
        options,
        host,
        Set.copyOf(next));
  }
}
