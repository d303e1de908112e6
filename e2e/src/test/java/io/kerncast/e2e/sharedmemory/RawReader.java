package io.kerncast.e2e.sharedmemory;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.client.ring.RingCursor;
import io.kerncast.client.udp.linux.AgentConnection;
import io.kerncast.client.udp.linux.MappedSlot;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Lab;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.UnixSocket;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.awaitility.Awaitility;

/** A reader that makes the handshake by hand, and keeps every ring that it is ever offered. */
final class RawReader implements AutoCloseable {
  private static final int EPERM = 1;

  final List<MappedSlot> slots = new ArrayList<>();
  private final AgentConnection agent;

  RawReader(LanHost on, UdpClient subscriber) {
    // This loads libbpf, with which the reader tries to write.
    var _ = BpfMap.possibleCpus();
    String[] answer = askForSocket(on, subscriber).split(" ", -1);
    agent = on.host().call(() -> new AgentConnection(answer[1]));
    agent.send("HELLO 1 " + answer[2] + " sleep");
  }

  static String askForSocket(LanHost on, UdpClient subscriber) {
    // The agent finds a namespace through a process in it.
    on.host().start("sh", "-c", "echo started; exec sleep 120").awaitOutput("started");
    return subscriber.ask(
        "CHANNEL $kerncast/ring/" + on.host().call(AgentConnection::networkNamespace));
  }

  /** Accepts offers and answers releases, until a message starts with this word. */
  String await(String word) {
    while (true) {
      String text =
          handle(
              Awaitility.await()
                  .pollInSameThread()
                  .pollInterval(Duration.ofMillis(10))
                  .atMost(Duration.ofSeconds(20L * Lab.SLOWDOWN))
                  .until(agent::receive, Optional::isPresent)
                  .orElseThrow());
      if (text.startsWith(word)) {
        return text;
      }
    }
  }

  private String handle(AgentConnection.Received received) {
    String[] words = received.text().split(" ", -1);
    if (words[0].equals("OFFER")) {
      List<Integer> descriptors = received.descriptors();
      try (Descriptor ring = Descriptor.duplicate(descriptors.get(0));
          Arena arena = Arena.ofConfined()) {
        assertThatThrownBy(() -> ring.map(4096, arena))
            .as("a writable mapping")
            .hasFieldOrPropertyWithValue("errno", EPERM);
        assertThatThrownBy(
                () ->
                    new BpfMap("ring", ring)
                        .put(BpfMap.index(0), ByteBuffer.allocate(RingCursor.RING_BYTES)))
            .as("an update")
            .hasFieldOrPropertyWithValue("errno", EPERM);
        slots.add(new MappedSlot(descriptors.get(0), RingCursor.RING_BYTES, descriptors.get(1)));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      agent.send("ACCEPT " + words[1]);
    } else if (words[0].equals("RELEASE")) {
      agent.send("RELEASED " + words[1]);
    }
    return received.text();
  }

  /** Whether the text is anywhere in any of its rings. */
  boolean sees(String text) {
    return slots.stream()
        .anyMatch(slot -> ISO_8859_1.decode(slot.ring()).toString().contains(text));
  }

  /** The plain messages that its first ring has counted. */
  long countedMessages() {
    return slots.getFirst().ring().order(ByteOrder.nativeOrder()).getLong(0) >>> Integer.SIZE;
  }

  void passDescriptor() {
    try (UnixSocket socket = new UnixSocket(Descriptor.duplicate(agent.descriptor()));
        Descriptor passed = Descriptor.duplicate(slots.getFirst().doorbell())) {
      assertThat(socket.send("HERE", List.of(passed))).isTrue();
    }
  }

  void unmapAll() {
    slots.forEach(MappedSlot::close);
    slots.clear();
  }

  @Override
  public void close() {
    unmapAll();
    agent.close();
  }
}
