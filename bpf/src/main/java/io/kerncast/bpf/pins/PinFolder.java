package io.kerncast.bpf.pins;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import io.kerncast.bpf.libbpf.BpfFs;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.NetworkNamespace;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * One broker's folder in a bpffs, locked while this is open.
 *
 * <pre>
 * BROKER/kerncast-netns-COOKIE/   marks the folder as ours, and names the network namespace
 * BROKER/hooks/NAME               see {@link HookAttachment}; the same in every release
 * BROKER/subscriptions            see {@link SubscriptionStore}; the same in every release
 * BROKER/v1/NAME                  the counters; a change to one of their structs needs a new layout
 * BROKER/v2/NAME                  the overflow queue; see OverflowMaps
 * BROKER/v3/NAME                  shared memory; see SharedRingMaps and {@link ReaderStore}
 * </pre>
 *
 * A bpffs holds no plain files, so empty folders serve as markers. The routing maps need no pin: a
 * link holds its program, and the program its maps.
 */
public final class PinFolder implements Pins {
  private static final String LAYOUT = "v1";
  private static final String QUEUE_LAYOUT = "v2";
  private static final String SHARED_MEMORY_LAYOUT = "v3";
  private static final String MARKER = "kerncast-netns-";

  private final Path folder;
  private final Descriptor lock;

  private PinFolder(Path folder) throws PinsException {
    this.folder = folder;
    lock = Descriptor.open(folder);
    if (!lock.tryLock()) {
      lock.close();
      throw new PinsException("a running agent is using the pins in " + folder);
    }
  }

  /**
   * Takes the broker's folder for an agent, with what an earlier one left in it.
   *
   * @throws IOException if {@code root} is not in a bpffs that this process may write to
   */
  public static PinFolder claim(Path root, String broker) throws IOException, PinsException {
    requireBpfFs(root);
    PinFolder pins = new PinFolder(Files.createDirectories(root.resolve(broker)));
    try {
      if (!pins.isOfThisNamespace()) {
        pins.requireAbandoned();
        pins.removeContents();
      }
      for (String part :
          List.of(
              MARKER + NetworkNamespace.currentCookie(),
              "hooks",
              LAYOUT,
              QUEUE_LAYOUT,
              SHARED_MEMORY_LAYOUT)) {
        Files.createDirectories(pins.folder.resolve(part));
      }
      return pins;
    } catch (PinsException | IOException | RuntimeException e) {
      pins.close();
      throw e;
    }
  }

  /** The brokers that have pins under the root. Other folders there are not ours. */
  public static List<String> brokers(Path root) {
    return list(root).stream().filter(PinFolder::isMarked).map(PinFolder::nameOf).sorted().toList();
  }

  /** Whether the broker has pins for this network namespace, as far as this process may see. */
  public static boolean isLeftHere(Path root, String broker) {
    Path folder = root.resolve(broker);
    return Files.isReadable(folder)
        && Files.exists(folder.resolve(MARKER + NetworkNamespace.currentCookie()));
  }

  /**
   * Fails if an earlier agent left pins. An agent that cannot use pins must not run beside programs
   * that it cannot update.
   */
  public static void requireNone(Path root, String broker, String cause) throws PinsException {
    Path folder = root.resolve(broker);
    if (isLeftHere(root, broker)) {
      throw new PinsException(
          "an earlier agent's programs are pinned in "
              + folder
              + ", and "
              + cause
              + "; run with that privilege, or run kerncast cleanup");
    }
  }

  /** Removes all that the broker's agent left in the kernel. */
  public static void cleanUp(Path root, String broker) throws PinsException {
    try (PinFolder pins = new PinFolder(root.resolve(broker))) {
      pins.removeAll();
    }
  }

  public static void requireBpfFs(Path root) throws IOException {
    Path existing = root.toAbsolutePath();
    while (!Files.exists(existing) && existing.getParent() != null) {
      existing = existing.getParent();
    }
    if (!Files.getFileStore(existing).type().equals("bpf")) {
      throw new IOException(root + " is not in a bpffs (mount -t bpf bpf /sys/fs/bpf)");
    }
  }

  private static boolean isMarked(Path folder) {
    return list(folder).stream().anyMatch(entry -> nameOf(entry).startsWith(MARKER));
  }

  private boolean isOfThisNamespace() {
    return Files.exists(folder.resolve(MARKER + NetworkNamespace.currentCookie()));
  }

  private void requireAbandoned() throws PinsException {
    if (!isMarked(folder) && !list(folder).isEmpty()) {
      throw new PinsException(
          folder + " holds pins that are not Kerncast's; pick another --pin-dir");
    }
    boolean live = false;
    for (HookAttachment attachment : attachments()) {
      live |= attachment.isAttached();
      attachment.close();
    }
    if (live) {
      throw new PinsException(
          "the pins in "
              + folder
              + " serve another network namespace; pick another --pin-dir, or run kerncast cleanup");
    }
  }

  @Override
  public List<HookAttachment> attachments() {
    // A filter is known by its device's index, which means another device in another namespace.
    boolean withFilters = isOfThisNamespace();
    return list(folder.resolve("hooks")).stream()
        .flatMap(pin -> HookAttachment.adopt(pin, nameOf(pin), nameOf(folder), this).stream())
        .filter(attachment -> withFilters || attachment instanceof HookAttachment.ByLink)
        .toList();
  }

  @Override
  public void pinLink(String name, Descriptor link) {
    BpfFs.pin(link, hook(name));
  }

  @Override
  public void note(String name) {
    unchecked(() -> Files.createDirectories(hook(name)));
  }

  @Override
  public void forget(String name) {
    delete(hook(name));
  }

  private Path pathOf(Directory directory, String map) {
    return switch (directory) {
      case LAYOUT -> folder.resolve(LAYOUT).resolve(map);
      case QUEUE -> folder.resolve(QUEUE_LAYOUT).resolve(map);
      case SHARED_MEMORY -> folder.resolve(SHARED_MEMORY_LAYOUT).resolve(map);
      case LASTING -> folder.resolve(map);
    };
  }

  private Path hook(String name) {
    return folder.resolve("hooks").resolve(name);
  }

  @Override
  public Optional<BpfMap> openMap(Directory directory, String name) {
    Path pin = pathOf(directory, name);
    return Files.exists(pin) ? Optional.of(new BpfMap(name, BpfFs.open(pin))) : Optional.empty();
  }

  @Override
  public boolean has(Directory directory, String name) {
    return Files.exists(pathOf(directory, name));
  }

  @Override
  public void pin(Directory directory, String name, Descriptor object) {
    Path pin = pathOf(directory, name);
    Path next = pin.resolveSibling(name + "-next");
    delete(next);
    BpfFs.pin(object, next);
    unchecked(() -> Files.move(next, pin, ATOMIC_MOVE));
  }

  @Override
  public void removeOtherLayouts() {
    list(folder).stream()
        .filter(entry -> nameOf(entry).matches("v[0-9]+"))
        .filter(
            entry -> !List.of(LAYOUT, QUEUE_LAYOUT, SHARED_MEMORY_LAYOUT).contains(nameOf(entry)))
        .forEach(PinFolder::delete);
  }

  @Override
  public void removeAll() {
    attachments().forEach(HookAttachment::detach);
    removeContents();
    delete(folder);
    Path root = folder.getParent();
    // The root goes with its last broker, unless the user gave a folder of another purpose.
    if (root != null && nameOf(root).equals("kerncast")) {
      var _ = root.toFile().delete();
    }
  }

  /** The marker is removed last, so that a half-removed folder is still recognised as ours. */
  private void removeContents() {
    list(folder).stream()
        .sorted(Comparator.comparing(entry -> nameOf(entry).startsWith(MARKER)))
        .forEach(PinFolder::delete);
  }

  private static String nameOf(Path path) {
    return String.valueOf(path.getFileName());
  }

  private static List<Path> list(Path folder) {
    if (!Files.isDirectory(folder)) {
      return List.of();
    }
    try (Stream<Path> entries = Files.list(folder)) {
      return entries.toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static void delete(Path path) {
    list(path).forEach(PinFolder::delete);
    unchecked(() -> Files.deleteIfExists(path));
  }

  private interface FileAction {
    void run() throws IOException;
  }

  private static void unchecked(FileAction action) {
    try {
      action.run();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void close() {
    lock.close();
  }
}
