package io.kerncast.agent.attach;

import io.kerncast.bpf.datapath.KernelCounters;
import io.kerncast.bpf.pins.PinFolder;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.bpf.pins.PinsException;
import io.kerncast.linux.SystemException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;

/**
 * Where the broker's state is pinned, or why this process cannot pin it.
 *
 * @param failure the cause, if nothing is pinned
 */
public record PinLocation(Pins pins, Optional<String> failure) {
  public static PinLocation make(Path root, String broker) throws PinsException {
    Optional<String> missingCapabilities = Privileges.missingCapabilities();
    if (missingCapabilities.isPresent()) {
      PinFolder.requireNone(root, broker, missingCapabilities.get());
      return nowhere(missingCapabilities.get());
    }
    PinFolder folder;
    try {
      folder = PinFolder.claim(root, broker);
    } catch (IOException e) {
      return nowhere(
          e.getClass() == IOException.class ? String.valueOf(e.getMessage()) : e.toString());
    }
    try {
      // The first map shows whether libbpf is there, and the kernel lets us use it.
      new KernelCounters(folder).close();
      return new PinLocation(folder, Optional.empty());
    } catch (SystemException e) {
      try (folder) {
        folder.removeAll();
      }
      return nowhere(String.valueOf(e.getMessage()));
    }
  }

  public static PinLocation nowhere(String cause) {
    return new PinLocation(new Pins.None(), Optional.of(cause));
  }
}
