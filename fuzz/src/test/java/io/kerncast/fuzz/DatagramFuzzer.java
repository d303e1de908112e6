package io.kerncast.fuzz;

import static io.kerncast.fuzz.Bytes.chars;
import static io.kerncast.fuzz.Bytes.utf8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.mesh.PeerMessage;
import io.kerncast.agent.subscriptions.GroupMember;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * Fuzzes the parsers of requests, replies and peers' messages, which all arrive on the same ports.
 */
public final class DatagramFuzzer {
  private DatagramFuzzer() {}

  static List<byte[]> seeds() {
    return Bytes.ofEach(
        "REGISTER a/b\r\n",
        "SUBSCRIBE a/+/# lease=30 cookie=abc role=bridge\n",
        "SUBSCRIBE jobs group=work",
        "PROBE a/b 7",
        "PROBEACK 7 limited subscribed 12",
        "UNSUBSCRIBE @17",
        "CHANNEL " + utf8("märkte/📈"),
        "TOPICS after=a/b pad=---",
        "PUBLISH " + "n".repeat(128) + " message",
        "DELIVER @65535 ",
        "FORWARD a",
        "REGACK a",
        "SUBACK a/#",
        "UNSUBACK a",
        "COOKIE abc",
        "CHANNELACK a 17",
        "ERROR topic the topic is empty",
        "TOPICLIST more\na 1 XDP 0\nb/# 22 Socket 3\n",
        "PEER ADD a b/# @17 " + utf8("ä"),
        "PEER ADD a\377",
        "PEER DEL a",
        "PEER ADD #1f#10.0.0.7:9000#10.0.0.1:49152#a/#",
        "PEER SUM 1 3 ff",
        "PEER SUM ffffffffffffffff 3",
        "PEER OK 3",
        "PEER ASK",
        "PEER CLOSED [fd00::1]:2055",
        "PEER BYE");
  }

  public static void fuzzerTestOneInput(byte[] input) throws RequestException {
    // In the midst of a buffer, so that reading outside the datagram shows.
    ByteBuffer datagram =
        ByteBuffer.allocate(input.length + 6).put(3, input).position(3).limit(3 + input.length);
    request(datagram);
    Reply.decode(datagram).ifPresent(reply -> reply(reply, datagram));
    if (PeerMessage.resembles(datagram)) {
      PeerMessage.decode(datagram).ifPresent(message -> peer(message, chars(input)));
    }
    assertThat(chars(datagram)).as("the datagram afterwards").isEqualTo(chars(input));
  }

  private static void request(ByteBuffer datagram) throws RequestException {
    Request request;
    try {
      request = Request.decode(datagram);
    } catch (RequestException e) {
      assertThat(e.reply().text()).as("an error never quotes").matches("ERROR [ -~]{1,120}");
      return;
    }
    assertThat(Reply.resembles(datagram) || PeerMessage.resembles(datagram)).isFalse();
    String sent = chars(datagram);
    switch (request) {
      case Request.Publish publish -> {
        assertThat(TopicName.labelProblem(publish.topic())).isEmpty();
        assertThat(chars(publish.encode())).isIn(sent, sent + " ");
      }
      case Request.Subscribe subscribe -> {
        assertThat(TopicFilter.problem(subscribe.topic())).isEmpty();
        assertThat(sent).startsWith("SUBSCRIBE " + utf8(subscribe.topic()));
        assertThat(subscribe.leaseSeconds()).isBetween(0, Request.Subscribe.MAX_LEASE_SECONDS);
        // A broker's cookies are ASCII. Any other is only compared with them, and never written.
        if (!subscribe.cookie().matches("[!-~]*")) {
          return;
        }
      }
      case Request.Register _, Request.Unsubscribe _, Request.ChannelOf _ ->
          assertThat(chars(request.encode())).isEqualTo(sent.replaceFirst("\r?\n\\z", ""));
      default -> {}
    }
    assertThat(Request.decode(ByteBuffer.wrap(request.encode()))).isEqualTo(request);
  }

  private static void reply(Reply reply, ByteBuffer datagram) {
    assertThat(Reply.resembles(datagram)).as("a broker would not answer it").isTrue();
    assertThat(Reply.decode(ByteBuffer.wrap(reply.encode()))).contains(reply);
  }

  private static void peer(PeerMessage message, String sent) {
    assertThat(PeerMessage.decode(ByteBuffer.wrap(message.encode()))).contains(message);
    List<String> topics =
        switch (message) {
          case PeerMessage.Add add -> add.filters();
          case PeerMessage.Delete delete -> delete.filters();
          default -> List.of();
        };
    for (String topic : topics) {
      String filter = GroupMember.parse(topic).map(GroupMember::filter).orElse(topic);
      assertThat(TopicFilter.problem(filter)).isEmpty();
      assertThat(sent).contains(" " + utf8(topic));
    }
  }
}
