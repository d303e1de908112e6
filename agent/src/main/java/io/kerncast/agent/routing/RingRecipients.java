package io.kerncast.agent.routing;

import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.bpf.datapath.SubscriberRole;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * The recipients of a publish that read it from shared rings.
 *
 * @param targets the records to write: one for each ring, unless its readers differ in their terms
 */
public record RingRecipients(List<Recipient> readers, List<RingTarget> targets) {
  static final RingRecipients NONE = new RingRecipients(List.of(), List.of());

  private record Terms(SharedRing ring, Framing framing, SubscriberRole role) {}

  static RingRecipients of(Map<Recipient, SharedReaders.Placement> readers) {
    if (readers.isEmpty()) {
      return NONE;
    }
    Map<Terms, List<SharedReaders.Placement>> byTerms = new LinkedHashMap<>();
    readers.forEach(
        (reader, placement) -> {
          Subscription subscription = reader.subscription();
          Terms terms =
              new Terms(placement.slot().ring(), subscription.framing(), subscription.role());
          byTerms.computeIfAbsent(terms, _ -> new ArrayList<>()).add(placement);
        });
    List<RingTarget> targets = new ArrayList<>();
    byTerms.forEach(
        (terms, placements) ->
            targets.add(
                new RingTarget(
                    terms.ring(),
                    terms.framing(),
                    terms.role(),
                    slots(placements.stream()),
                    slots(placements.stream().filter(SharedReaders.Placement::sleeps)))));
    return new RingRecipients(List.copyOf(readers.keySet()), List.copyOf(targets));
  }

  private static Set<Integer> slots(Stream<SharedReaders.Placement> placements) {
    return placements.map(placement -> placement.slot().number()).collect(toSet());
  }
}
