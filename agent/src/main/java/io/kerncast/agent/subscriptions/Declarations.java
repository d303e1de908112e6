package io.kerncast.agent.subscriptions;

import io.kerncast.agent.subscriptions.Declared.Target;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.RequestException;
import io.kerncast.crds.Refusal;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Topics and Subscribers in the table. What is refused is kept, and tried again when it may fit.
 */
public final class Declarations {
  private static final Logger LOG = Logger.getLogger(Declarations.class);

  /** A dead agent cannot tell that a pod's address has gone to another, so its kernel stops. */
  private static final long POD_LEASE_NANOS = Duration.ofMinutes(10).toNanos();

  private record Applied(Declared declared, boolean held, List<Target> accepted) {}

  private final SubscriptionTable table;
  private final Leases leases;
  private final Claim pod;
  private final Map<String, Applied> applied = new LinkedHashMap<>();
  private final Map<String, Refusal> refusals = new LinkedHashMap<>();
  private Function<InetSocketAddress, Optional<String>> objection = _ -> Optional.empty();
  private long triedAtRoom;

  public Declarations(SubscriptionTable table, Leases leases) {
    this.table = table;
    this.leases = leases;
    pod = new Claim(Claim.Kind.POD, null, false, leases.open(System.nanoTime() + POD_LEASE_NANOS));
  }

  public void renewPods(long nowNanos) {
    leases.renew(pod.lease(), nowNanos + POD_LEASE_NANOS);
  }

  private Claim claimOf(Target target) {
    return target.onThisNode() ? pod : Claim.ADDRESS;
  }

  /** Judges every target again by a rule that gives its reason against an endpoint, if any. */
  public void judgeBy(Function<InetSocketAddress, Optional<String>> objection) {
    this.objection = objection;
    for (Applied entry : List.copyOf(applied.values())) {
      if (refusals.containsKey(entry.declared().id())
          || entry.accepted().stream().anyMatch(t -> objection.apply(t.endpoint()).isPresent())) {
        declare(entry.declared());
      }
    }
  }

  /** Adds the resource, or replaces the one with its id. */
  public void declare(Declared declared) {
    // Both steps fall between two commits, so a target that stays sees no gap.
    release(applied.get(declared.id()));
    Refusal refusal = null;
    boolean held = false;
    List<Target> accepted = new ArrayList<>();
    try {
      table.hold(declared.topic(), declared.hold());
      held = true;
      for (Target target : declared.targets()) {
        Optional<String> reason = objection.apply(target.endpoint());
        if (reason.isPresent()) {
          refusal =
              refusal(
                  declared,
                  "AddressRefused",
                  Endpoints.format(target.endpoint()) + " " + reason.get());
        } else {
          table.add(declared.topic(), target.endpoint(), claimOf(target));
          accepted.add(target);
        }
      }
    } catch (RequestException e) {
      refusal = refusal(declared, "LimitReached", e.reply().cause());
    }
    applied.put(declared.id(), new Applied(declared, held, List.copyOf(accepted)));
    if (refusal == null) {
      refusals.remove(declared.id());
    } else if (!refusal.equals(refusals.put(declared.id(), refusal))) {
      LOG.warnf("%s is refused: %s", declared.label(), refusal.message());
    }
  }

  public void withdraw(String id) {
    release(applied.remove(id));
    refusals.remove(id);
  }

  /** Tries the refused again, oldest first, if anything has left the table since the last try. */
  public void retry() {
    if (table.roomVersion() != triedAtRoom) {
      for (String id : List.copyOf(refusals.keySet())) {
        Optional.ofNullable(applied.get(id)).map(Applied::declared).ifPresent(this::declare);
      }
      triedAtRoom = table.roomVersion();
    }
  }

  public Collection<Refusal> refusals() {
    return List.copyOf(refusals.values());
  }

  private void release(@Nullable Applied entry) {
    if (entry != null && entry.held()) {
      Declared declared = entry.declared();
      entry.accepted().forEach(t -> table.remove(declared.topic(), t.endpoint(), claimOf(t)));
      table.release(declared.topic(), declared.hold());
    }
  }

  private static Refusal refusal(Declared declared, String reason, String message) {
    return new Refusal(declared.id(), declared.generation(), reason, message);
  }
}
