package io.kerncast.e2e.soak;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.kerncast.client.wire.Request;
import io.kerncast.lab.Host;
import io.kerncast.lab.Proc;

/**
 * Sends valid and malformed requests at full speed. The valid ones come from a host of their own,
 * so that all it receives are their answers.
 */
final class RequestFlood {
  private static final String TOPICS = new String(new Request.Topics("").encode(), ISO_8859_1);
  private static final String MALFORMED = "SUBSCRIBE " + "?".repeat(1390);

  private final Host host;
  private final NonBlockingClient validSender;
  private final NonBlockingClient malformedSender;
  private int names;
  private long validSent;
  private long malformedSent;

  RequestFlood(Host host, NonBlockingClient validSender, NonBlockingClient malformedSender) {
    this.host = host;
    this.validSender = validSender;
    this.malformedSender = malformedSender;
  }

  /** Each batch is seven datagrams, and has a topic that the broker has never seen. */
  void send(int batches) {
    for (int i = 0; i < batches; i++) {
      String topic = "flood/" + names++;
      validSender.send("SUBSCRIBE " + topic + " lease=2");
      validSender.send(i % 2 == 0 ? "UNSUBSCRIBE " + topic : "REGISTER flood/registered/" + i % 20);
      validSender.send(TOPICS);
      validSent += 3;
      for (int j = 0; j < 4; j++) {
        malformedSender.send(MALFORMED);
        malformedSent++;
      }
    }
  }

  long sent() {
    return validSent + malformedSent;
  }

  /** Counted by the host's IP layer, so answers that overflow the socket count too. */
  long answers() {
    String line = host.call(() -> Proc.find("thread-self/net/snmp", "^Ip: (\\d.*)")).orElseThrow();
    int inDelivers = 8;
    return Long.parseLong(line.split(" ", -1)[inDelivers]);
  }
}
