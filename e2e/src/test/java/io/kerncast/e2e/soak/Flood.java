package io.kerncast.e2e.soak;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.kerncast.client.wire.Request;
import io.kerncast.lab.Host;
import io.kerncast.lab.Proc;

/**
 * Control requests at full speed. The good ones have a host to themselves, which counts answers.
 */
final class Flood {
  private static final String TOPICS = new String(new Request.Topics("").encode(), ISO_8859_1);
  private static final String RUBBISH = "SUBSCRIBE " + "?".repeat(1390);

  private final Host host;
  private final Port good;
  private final Port bad;
  private int names;
  private long goodSent;
  private long badSent;

  Flood(Host host, Port good, Port bad) {
    this.host = host;
    this.good = good;
    this.bad = bad;
  }

  /** Each volley is seven datagrams, and has a topic that the broker has never seen. */
  void send(int volleys) {
    for (int i = 0; i < volleys; i++) {
      String topic = "flood/" + names++;
      good.send("SUBSCRIBE " + topic + " lease=2");
      good.send(i % 2 == 0 ? "UNSUBSCRIBE " + topic : "REGISTER flood/registered/" + i % 20);
      good.send(TOPICS);
      goodSent += 3;
      for (int j = 0; j < 4; j++) {
        bad.send(RUBBISH);
        badSent++;
      }
    }
  }

  long sent() {
    return goodSent + badSent;
  }

  /** By the host's IP layer, so that it does not matter whether the socket had room for them. */
  long answers() {
    String line = host.call(() -> Proc.find("thread-self/net/snmp", "^Ip: (\\d.*)")).orElseThrow();
    int inDelivers = 8;
    return Long.parseLong(line.split(" ", -1)[inDelivers]);
  }
}
