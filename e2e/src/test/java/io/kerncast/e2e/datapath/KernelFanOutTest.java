package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks fan-out with the agent's process stopped, so that only the kernel can have done it. */
class KernelFanOutTest extends LanFixture {
  private static final List<Integer> LENGTHS =
      List.of(0, 1, 2, 7, 64, 127, 128, 129, 333, 1024, 1399);

  private record Topic(String name, UdpClient publisher, List<UdpClient> subscribers) {}

  @ParameterizedTest(name = "{0}, publisher offload {1}, node offload {2}")
  @CsvSource({
    "XDP, on, on", "XDP, on, off", "XDP, off, on", "XDP, off, off",
    "TC, on, on", "TC, on, off", "TC, off, on", "TC, off, off"
  })
  void everySubscriberGetsEveryMessageOnceByteForByte(
      String path, String offload, String nodeOffload) {
    LanHost source = newHost();
    source.host().run("ethtool", "-K", "eth0", "tx", offload);
    node.host().run("ethtool", "-K", "eth0", "tx", nodeOffload);
    List<LanHost> hosts = Stream.generate(this::newHost).limit(4).toList();
    startAgent("dataPath: " + path);
    List<Topic> topics = new ArrayList<>();
    for (Ip ip : Ip.values()) {
      for (int count : List.of(1, 3, 64)) {
        String name = ip + "/" + count;
        topics.add(new Topic(name, client(source, ip), subscribers(count, hosts, ip, name)));
      }
    }

    agent.process().signal("STOP");
    Random random = new Random(1);
    for (Topic topic : topics) {
      for (int length : LENGTHS) {
        StringBuilder datagram = new StringBuilder("PUBLISH " + topic.name() + " ");
        random.ints(length, 0, 256).forEach(datagram::appendCodePoint);
        deliver(topic.publisher(), datagram.toString(), topic.subscribers());
      }
    }
    agent.process().signal("CONT");

    assertThat(agent.publishes(path.toLowerCase(Locale.ROOT))).isEqualTo(6L * LENGTHS.size());
    assertThat(copies(path)).isEqualTo(2L * (1 + 3 + 64) * LENGTHS.size());
    assertThat(copies("XDP") + copies("TC") + copies("Socket")).isEqualTo(copies(path));
    hosts.forEach(LanFixture::assertNoChecksumErrors);
    topics.forEach(topic -> topic.subscribers().forEach(UdpClient::expect));
  }

  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC"})
  void interleavedBurstsOnTwoTopicsAndTwoDevicesReachTheRightSubscribersInOrder(String path) {
    LanHost other = behind(node, "eth1", 1);
    other.host().acceptXdpFrames("eth0");
    List<LanHost> hosts = List.of(newHost(), other, newHost());
    startAgent("dataPath: " + path);
    Map<String, List<UdpClient>> topics = new LinkedHashMap<>();
    topics.put("a", subscribers(5, hosts, Ip.V4, "a"));
    topics.put("b", subscribers(7, hosts, Ip.V4, "b"));
    LanHost source = newHost();
    client(source).subscribe("arp");

    // One GSO batch arrives as a burst within a single poll, so the copies of many share a queue.
    // Its copies fit the poll's budget, so the stopped agent has no part in it.
    StringBuilder burst = new StringBuilder();
    for (int i = 10; i < 28; i++) {
      burst.append("PUBLISH a ").append(i).append("PUBLISH b ").append(i);
    }
    source.host().run("ethtool", "-K", "eth0", "tx", "off", "gso", "off");
    agent.process().signal("STOP");
    Socat.send(source, node.brokerPort(Ip.V4), Socat.segments(12), burst.toString());

    topics.forEach(
        (topic, subscribers) -> {
          String[] expected =
              Stream.iterate(10, i -> i + 1)
                  .limit(18)
                  .map(i -> "PUBLISH " + topic + " " + i)
                  .toArray(String[]::new);
          subscribers.forEach(subscriber -> subscriber.expect(expected));
        });
    agent.process().signal("CONT");
    assertThat(copies(path)).isEqualTo(18 * 12);
  }
}
