package io.kerncast.bench.systems;

import io.kerncast.lab.Host;
import io.kerncast.lab.LabException;
import io.kerncast.lab.StarNetwork;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/** The host on which a node's clients run, and the broker's address from there. */
public record ClientLocation(Host host, InetSocketAddress broker) {
  /** Opens a socket or a client. */
  public interface Opener<T> {
    T open() throws IOException;
  }

  public static List<ClientLocation> of(StarNetwork star, int port) {
    return IntStream.range(0, star.nodes().size())
        .mapToObj(
            i ->
                new ClientLocation(
                    star.nodes().get(i), new InetSocketAddress(StarNetwork.brokerAddress(i), port)))
        .toList();
  }

  public <T> T open(Opener<T> opener) {
    return host.call(
        () -> {
          try {
            return opener.open();
          } catch (IOException e) {
            throw new LabException(e);
          }
        });
  }
}
