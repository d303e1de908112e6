package io.kerncast.agent.subscriptions;

import io.kerncast.agent.subscriptions.Declared.Target;
import io.kerncast.bpf.plane.Form;
import io.kerncast.bpf.plane.Role;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.RequestException;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Topics and Subscribers in the table. What is refused is kept, and tried again when it may fit.
 */
public final class Declarations {

  /** A dead agent cannot tell that a pod's address has gone to another, so its kernel stops. */
  private static final long POD_LEASE_NANOS = Duration.ofMinutes(10).toNanos();

  private record Applied(Declared declared, boolean held, List<Target> accepted) {}

  private final SubscriptionTable table;
  private final Leases leases;
  private final int podLease;
  private final Map<Claim, Claim> commonClaims = new HashMap<>();
  private final Map<String, Applied> applied = new LinkedHashMap<>();
  private final Map<String, Refused> refusals = new LinkedHashMap<>();
  private Function<InetSocketAddress, Optional<String>> objection = _ -> Optional.empty();
  private long triedAtRoom;

  public Declarations(SubscriptionTable table, Leases leases) {
    this.table = table;
    this.leases = leases;
    podLease = leases.open(System.nanoTime() + POD_LEASE_NANOS);
  }

  public void renewPods(long nowNanos) {
    leases.renew(podLease, nowNanos + POD_LEASE_NANOS);
  }

  /** Those who take turns are served by the node that gets the publish, wherever they run. */
  private Claim claimOf(Declared declared, Target target) {
    Form form =
        declared.format() == Format.RAW
            ? Form.RAW
            : Channel.resembles(declared.topic()) ? Form.CHANNEL : Form.NAME;
    boolean grouped = declared.delivery() == Delivery.ONE;
    boolean local = target.onThisNode() && !grouped;
    Claim claim =
        new Claim(
            local ? Claim.Kind.POD : Claim.Kind.ADDRESS,
            null,
            false,
            local || grouped ? podLease : Leases.NONE,
            form,
            Role.PLAIN,
            grouped ? declared.id() : null);
    return grouped ? claim : commonClaims.computeIfAbsent(claim, same -> same);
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
    Refused refusal = null;
    boolean held = false;
    List<Target> accepted = new ArrayList<>();
    try {
      table.hold(declared.topic(), declared.hold());
      held = true;
      for (Target target : declared.targets()) {
        Optional<String> reason = objection.apply(target.endpoint());
        if (reason.isPresent()) {
          refusal =
              new Refused(
                  declared,
                  "AddressRefused",
                  Endpoints.format(target.endpoint()) + " " + reason.get());
        } else {
          table.add(declared.topic(), target.endpoint(), claimOf(declared, target));
          accepted.add(target);
        }
      }
    } catch (RequestException e) {
      refusal = new Refused(declared, "LimitReached", e.reply().cause());
    }
    applied.put(declared.id(), new Applied(declared, held, List.copyOf(accepted)));
    if (refusal == null) {
      refusals.remove(declared.id());
    } else {
      refusals.put(declared.id(), refusal);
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
        get(id).ifPresent(this::declare);
      }
      triedAtRoom = table.roomVersion();
    }
  }

  public Optional<Declared> get(String id) {
    return Optional.ofNullable(applied.get(id)).map(Applied::declared);
  }

  public Stream<Declared> all() {
    return applied.values().stream().map(Applied::declared);
  }

  public List<Refused> refusals() {
    return List.copyOf(refusals.values());
  }

  private void release(@Nullable Applied entry) {
    if (entry != null && entry.held()) {
      Declared declared = entry.declared();
      entry
          .accepted()
          .forEach(t -> table.remove(declared.topic(), t.endpoint(), claimOf(declared, t)));
      table.release(declared.topic(), declared.hold());
    }
  }
}
