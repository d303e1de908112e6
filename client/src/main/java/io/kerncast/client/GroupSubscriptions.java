package io.kerncast.client;

import io.kerncast.client.wire.GroupName;
import io.kerncast.client.wire.TopicFilter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * A client's subscriptions in queue groups. Each has a socket of its own, because a copy does not
 * say which subscription the broker has picked it for.
 */
final class GroupSubscriptions implements AutoCloseable {
  /** Opens the receiver for one member of a group. */
  interface Opener {
    ClientReceiver open(String group) throws IOException;
  }

  private final Opener opener;
  private final ErrorReporter errors;
  private final Set<ClientReceiver> members = ConcurrentHashMap.newKeySet();
  private boolean closed;

  GroupSubscriptions(Opener opener, ErrorReporter errors) {
    this.opener = opener;
    this.errors = errors;
  }

  synchronized Subscription subscribe(String filter, String group, Handler handler) {
    Objects.requireNonNull(handler, "the handler is null");
    Optional<String> problem = TopicFilter.problem(filter).or(() -> GroupName.problem(group));
    if (problem.isPresent()) {
      throw new IllegalArgumentException(problem.get());
    }
    if (closed) {
      throw new IllegalStateException("the client is closed");
    }
    ClientReceiver member;
    try {
      member = opener.open(group);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    members.add(member);
    Subscription subscription = member.subscribe(filter, handler);
    var unused = subscription.end.thenRun(() -> release(member));
    return subscription;
  }

  private void release(ClientReceiver member) {
    try {
      if (members.remove(member)) {
        member.close();
      }
    } catch (IOException e) {
      errors.report(e);
    }
  }

  @Override
  public void close() {
    synchronized (this) {
      closed = true;
    }
    members.forEach(this::release);
  }
}
