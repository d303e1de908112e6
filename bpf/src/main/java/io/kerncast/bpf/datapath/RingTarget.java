package io.kerncast.bpf.datapath;

import java.util.Set;

/**
 * The readers of one shared ring that get a publish.
 *
 * @param readers the readers' slots
 * @param sleepers the slots whose doorbells are rung
 */
public record RingTarget(
    SharedRing ring,
    Framing framing,
    SubscriberRole role,
    Set<Integer> readers,
    Set<Integer> sleepers) {}
