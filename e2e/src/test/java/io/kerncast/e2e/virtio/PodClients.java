package io.kerncast.e2e.virtio;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.kerncast.linux.NetworkNamespace;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The program that holds the pods' namespaces and sockets inside the guest. It stays up, since a
 * JVM starts slowly there, and answers each line from {@link PodSubscribers} with one line.
 */
final class PodClients {
  private PodClients() {}

  /** Takes the number of pods, and the broker's address and port. */
  static void main(String[] arguments) throws IOException {
    List<NetworkNamespace> pods =
        Stream.generate(NetworkNamespace::new).limit(Integer.parseInt(arguments[0])).toList();
    InetSocketAddress broker =
        new InetSocketAddress(InetAddress.ofLiteral(arguments[1]), Integer.parseInt(arguments[2]));
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, US_ASCII));

    // The first request asks for the namespaces, and the second comes once they have routes.
    requests.readLine();
    System.out.println(
        pods.stream().map(pod -> pod.path().toString()).collect(Collectors.joining(" ")));
    requests.readLine();
    ClientSocket publisher = pods.getFirst().call(() -> new ClientSocket(broker));
    SubscriberPool subscribers =
        new RemoteSubscribers(
            IntStream.range(0, SubscriberPool.SOCKETS)
                .mapToObj(i -> pods.get(i % pods.size()).call(() -> new ClientSocket(broker)))
                .toList());
    System.out.println("done");

    for (String request; (request = requests.readLine()) != null; ) {
      System.out.println(answer(request.split(",", -1), publisher, subscribers));
    }
  }

  private static String answer(
      String[] request, ClientSocket publisher, SubscriberPool subscribers) {
    switch (request[0]) {
      case "subscribe" -> subscribers.subscribe(request[1], Integer.parseInt(request[2]));
      case "batch" -> publisher.sendAsBatch(Burst.decode(request[1]));
      case "receive" -> {
        return subscribers.receive(Burst.decode(request[1]), Integer.parseInt(request[2])).encode();
      }
      default -> throw new IllegalArgumentException("no such request: " + request[0]);
    }
    return "done";
  }
}
