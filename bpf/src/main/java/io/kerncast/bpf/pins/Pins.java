package io.kerncast.bpf.pins;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.linux.Descriptor;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/** Keeps the BPF objects that must outlive an agent: in a {@link PinFolder}, or not at all. */
public sealed interface Pins extends AutoCloseable permits PinFolder, Pins.None {
  /** Where a map is pinned. */
  enum Directory {
    /** For maps with this release's layout. A release with another layout drops them. */
    LAYOUT,
    /** For the overflow queue's maps. A release without the queue drops them all. */
    QUEUE,
    /** For the shared rings and their readers. A release without them drops them all. */
    SHARED_MEMORY,
    /** For maps that every release can read: later ones and, after a rollback, earlier ones. */
    LASTING
  }

  /** The attachments that an earlier agent left, some of which may be dead. */
  List<HookAttachment> attachments();

  void pinLink(String name, Descriptor link);

  /** Records an attachment that has no link. */
  void note(String name);

  /** Undoes {@link #pinLink} or {@link #note}. */
  void forget(String name);

  Optional<BpfMap> openMap(Directory directory, String name);

  /** The pinned map of that name, or else a new one, which is then pinned. */
  default BpfMap openOrPin(Directory directory, String name, Supplier<BpfMap> create) {
    return openMap(directory, name)
        .orElseGet(
            () -> {
              BpfMap map = create.get();
              pin(directory, name, map.descriptor());
              return map;
            });
  }

  boolean has(Directory directory, String name);

  /** Pins a map or link, atomically replacing any of the same name. */
  void pin(Directory directory, String name, Descriptor object);

  /** Drops the maps of other releases, once their programs have been replaced. */
  void removeOtherLayouts();

  /** Takes the broker's programs off the hooks, and removes every pin. */
  void removeAll();

  @Override
  void close();

  /** Pins nothing, for a node without a bpffs. The programs and maps then end with the agent. */
  record None() implements Pins {
    @Override
    public List<HookAttachment> attachments() {
      return List.of();
    }

    @Override
    public void pinLink(String name, Descriptor link) {}

    @Override
    public void note(String name) {}

    @Override
    public void forget(String name) {}

    @Override
    public Optional<BpfMap> openMap(Directory directory, String name) {
      return Optional.empty();
    }

    @Override
    public boolean has(Directory directory, String name) {
      return false;
    }

    @Override
    public void pin(Directory directory, String name, Descriptor object) {}

    @Override
    public void removeOtherLayouts() {}

    @Override
    public void removeAll() {}

    @Override
    public void close() {}
  }
}
