package io.kerncast.client.inquiry;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Reply.Explanation;
import io.kerncast.client.wire.Reply.TopicList;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/**
 * Sends TOPICS and EXPLAIN to a broker, one request at a time, and joins the pages of its answers.
 */
public final class Inquirer implements AutoCloseable {
  public static final Duration GIVE_UP_AFTER = Duration.ofSeconds(5);

  private static final Duration RETRY_INTERVAL = Duration.ofMillis(500);

  /** The broker has answered, with an error: it is of an older release, or busy with inquiries. */
  public static final class Refusal extends IOException {
    Refusal(String code, String cause) {
      super(printable("the broker refuses (" + code + "): " + cause));
    }
  }

  private final InetSocketAddress broker;
  private final DatagramSocket socket = new DatagramSocket();
  private final byte[] buffer = new byte[65_536];

  public Inquirer(InetSocketAddress broker) throws IOException {
    this.broker = broker;
    try {
      socket.connect(broker);
      socket.setSoTimeout((int) RETRY_INTERVAL.toMillis());
    } catch (SocketException e) {
      socket.close();
      throw cannotReach(e);
    }
  }

  private IOException cannotReach(SocketException e) {
    return new IOException("cannot reach " + Endpoints.format(broker) + ": " + e.getMessage(), e);
  }

  /** The source address of the requests. */
  public InetSocketAddress local() {
    return (InetSocketAddress) socket.getLocalSocketAddress();
  }

  /** All of the node's topics and filters, with their traffic unless that is refused. */
  public List<TopicList.Row> topics() throws IOException {
    try {
      return topics(true, false);
    } catch (Refusal e) {
      return topics(false, false);
    }
  }

  /** The names with an access list or a rate limit, or {@code #} if names must be declared. */
  public List<String> restrictedTopics() throws IOException {
    return topics(false, true).stream().map(TopicList.Row::topic).toList();
  }

  private List<TopicList.Row> topics(boolean withTraffic, boolean onlyRestricted)
      throws IOException {
    List<TopicList.Row> rows = new ArrayList<>();
    TopicList page;
    do {
      String after = rows.isEmpty() ? "" : rows.get(rows.size() - 1).topic();
      // A request that was repeated may be answered twice.
      page =
          ask(
              new Request.Topics(after, withTraffic, onlyRestricted).encode(),
              TopicList.class,
              list -> list.rows().isEmpty() || list.rows().get(0).topic().compareTo(after) > 0);
      rows.addAll(page.rows());
    } while (page.more() && !page.rows().isEmpty());
    return rows;
  }

  /** The whole description of a topic, or of the node if the topic is empty. */
  public List<Explanation.Fact> explain(String topic) throws IOException {
    List<Explanation.Fact> facts = new ArrayList<>();
    Explanation page;
    do {
      page =
          ask(
              new Request.Explain(topic, facts.size()).encode(),
              Explanation.class,
              answer -> answer.skipped() == facts.size());
      facts.addAll(page.facts());
    } while (page.more() && !page.facts().isEmpty());
    return facts;
  }

  /**
   * Whether the broker answers a request without padding. If so, the network loses only large
   * datagrams.
   */
  public boolean answersSmallRequests() {
    try {
      ask(new Request.Explain("", 0).text().getBytes(UTF_8), Explanation.class, unused -> true, 2);
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  private <T> T ask(byte[] request, Class<T> kind, Predicate<T> isAnswer) throws IOException {
    return ask(request, kind, isAnswer, GIVE_UP_AFTER.dividedBy(RETRY_INTERVAL));
  }

  /** Repeats the request until its answer comes. */
  private <T> T ask(byte[] bytes, Class<T> kind, Predicate<T> isAnswer, long tries)
      throws IOException {
    for (long i = tries; i > 0; i--) {
      try {
        socket.send(new DatagramPacket(bytes, bytes.length));
        while (true) {
          Optional<T> found = receive().filter(kind::isInstance).map(kind::cast).filter(isAnswer);
          if (found.isPresent()) {
            return found.get();
          }
        }
      } catch (SocketTimeoutException lost) {
        // Ask again.
      } catch (PortUnreachableException e) {
        throw new IOException("no broker is listening at " + Endpoints.format(broker), e);
      } catch (SocketException e) {
        throw cannotReach(e);
      }
    }
    throw silence(broker);
  }

  private Optional<Reply> receive() throws IOException {
    DatagramPacket packet = new DatagramPacket(buffer, buffer.length);
    socket.receive(packet);
    Optional<Reply> reply = Reply.decode(ByteBuffer.wrap(buffer, 0, packet.getLength()));
    if (reply.orElse(null) instanceof Reply.Failure failure) {
      String code = failure.code();
      String cause = failure.cause();
      throw new Refusal(code, cause);
    }
    return reply;
  }

  /** Replaces control characters, so that text from the network cannot control the terminal. */
  public static String printable(String text) {
    return text.replaceAll("\\p{Cc}", "?");
  }

  /** The error for a broker that has not answered in time. */
  public static SocketTimeoutException silence(InetSocketAddress broker) {
    return new SocketTimeoutException(
        "no answer from "
            + Endpoints.format(broker)
            + " in "
            + GIVE_UP_AFTER.toSeconds()
            + " s; check the address, and that the broker's access.sources covers this host");
  }

  @Override
  public void close() {
    socket.close();
  }
}
