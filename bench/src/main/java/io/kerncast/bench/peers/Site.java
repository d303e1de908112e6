package io.kerncast.bench.peers;

import io.kerncast.lab.Host;
import io.kerncast.lab.LabException;
import io.kerncast.lab.StarNetwork;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/** Where a node's clients run, and where they find the broker. */
public record Site(Host host, InetSocketAddress broker) {
  /** Opens a socket or a client. */
  public interface Opener<T> {
    T open() throws IOException;
  }

  public static List<Site> of(StarNetwork star, int port) {
    return IntStream.range(0, star.nodes().size())
        .mapToObj(
            i ->
                new Site(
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
