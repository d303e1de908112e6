package io.kerncast.edge.peer;

import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.queue.QueuedMessage;
import io.kerncast.edge.session.MemberCount;
import io.kerncast.edge.session.SessionSummary;
import io.kerncast.edge.session.Will;
import java.util.List;
import java.util.Optional;

/** What one edge says to another. {@link PeerCodec} has the layouts. */
sealed interface PeerMessage {
  /** Answers the request with the same identifier. */
  sealed interface Reply extends PeerMessage {
    long requestId();
  }

  /** Why an edge claims a client identifier. */
  enum Purpose {
    /** A client has connected with Clean Start. */
    CLEAN_START,
    /** A client has connected, and resumes its session. */
    RESUME,
    /** An edge that is stopping has asked it to take a disconnected session. */
    ADOPT
  }

  /** The client's message that travels with it. */
  default Optional<ApplicationMessage> content() {
    return switch (this) {
      case WillReply reply -> Optional.of(reply.will().message());
      case Queued queued -> queued.entry().message();
      case Assign assign -> Optional.of(assign.message());
      default -> Optional.empty();
    };
  }

  /** The last reply to a request. */
  record Ack(long requestId) implements Reply {}

  /** Asks only for an {@link Ack}, which shows that all earlier messages have been handled. */
  record Ping(long requestId) implements PeerMessage {}

  /** Asks for a {@link Holds} for each session, and {@link Members} for each group. */
  record Sync(long requestId) implements PeerMessage {}

  /** The sender is stopping. */
  record Bye() implements PeerMessage {}

  /** Asks for a client identifier. The stamp is a Lamport time, which orders concurrent claims. */
  record Claim(long requestId, long stamp, Purpose purpose, String clientId)
      implements PeerMessage {}

  /** The claimed session's will: due now, unless the claim is to adopt. */
  record WillReply(long requestId, Will will) implements Reply {}

  /** The claimed session can be fetched, with this mark. */
  record Offer(long requestId, long mark, SessionSummary summary) implements Reply {}

  /** Asks for an offered session's queue. */
  record Fetch(long requestId, long mark, String clientId) implements PeerMessage {}

  /** One entry of that queue. It has an index, since those of restricted topics travel apart. */
  record Queued(long requestId, int index, QueuedMessage entry) implements Reply {}

  /** How many entries there are, and the client's QoS 2 publishes that await their PUBREL. */
  record Fetched(long requestId, int count, List<Integer> unreleasedIds) implements Reply {}

  /** The sender has stored the session that was offered with this rank. */
  record Moved(long rank, String clientId) implements PeerMessage {}

  /** The sender has a session for this client, which voids any of a lower rank. */
  record Holds(long rank, String clientId) implements PeerMessage {}

  /** Asks the receiver to claim a disconnected session of the sender's. */
  record Adopt(long requestId, boolean needsStore, String clientId) implements PeerMessage {}

  /** The sender's members of a shared subscription. */
  record Members(MemberCount count, String group) implements PeerMessage {}

  /** A message for one of the receiver's members. */
  record Assign(long requestId, boolean onlineOnly, String group, ApplicationMessage message)
      implements PeerMessage {}

  /** No member can take the assigned message. */
  record Decline(long requestId) implements Reply {}
}
