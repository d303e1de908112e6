package io.kerncast.agent.socket;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.access.Cookies;
import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.diagnosis.Asker;
import io.kerncast.agent.diagnosis.Inquiries;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.Registrations;
import io.kerncast.bpf.pins.Journal;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.linux.UdpReceiver.Datagram;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Optional;

/** Carries out control requests, and says what to answer. */
public final class ClientRequests {
  private final ClientSubscriptions clients;
  private final Registrations registrations;
  private final Catalog catalog;
  private final NodeNetwork network;
  private final Inquiries inquiries;
  private final Cookies cookies = new Cookies();

  public ClientRequests(
      ClientSubscriptions clients,
      Registrations registrations,
      Catalog catalog,
      NodeNetwork network,
      Inquiries inquiries) {
    this.clients = clients;
    this.registrations = registrations;
    this.catalog = catalog;
    this.network = network;
    this.inquiries = inquiries;
  }

  Reply register(String topic, Datagram datagram, long nowNanos) throws RequestException {
    registrations.register(catalog.require(topic), datagram.source().getAddress(), nowNanos);
    return new Reply.Registered(topic);
  }

  Reply subscribe(Request.Subscribe request, Datagram datagram, AccessPolicy policy, long nowNanos)
      throws RequestException {
    InetSocketAddress client = datagram.source();
    Optional<String> objection = policy.objectionToClient(client);
    if (objection.isPresent()) {
      throw new RequestException(ErrorCode.REFUSED, "the source " + objection.get());
    }
    if (policy.requireCookie() && !cookies.isValid(request.cookie(), client, nowNanos)) {
      return new Reply.Cookie(cookies.issue(client, nowNanos));
    }
    if (!catalog.requireForSubscriber(request.topic()).allowsSubscriber(client.getAddress())) {
      throw new RequestException(
          ErrorCode.REFUSED, "the source is outside the Topic's allowSubscribe");
    }
    clients.subscribe(
        new Journal.Entry(
            new Journal.Key(request.topic(), client, false),
            datagram.local(),
            network.isTranslated(client, datagram.local()),
            request.leaseSeconds() == Request.Subscribe.NO_LEASE
                ? Journal.Entry.NO_LEASE
                : nowNanos + Duration.ofSeconds(request.leaseSeconds()).toNanos(),
            request.bridge(),
            policy.requireCookie()));
    return new Reply.Subscribed(request.topic());
  }

  Reply unsubscribe(String filter, Datagram datagram) {
    clients.unsubscribe(filter, datagram.source());
    return new Reply.Unsubscribed(filter);
  }

  Reply channelOf(String topic) {
    return new Reply.ChannelIs(topic, catalog.rulesOf(topic).channel());
  }

  /** The node itself may always ask, or nobody could find out that access.sources is wrong. */
  static boolean isOwnInquiry(Datagram datagram, AccessPolicy policy) {
    try {
      return new Asker(datagram.source(), policy).isTheNode()
          && policy.isBrokerPort(datagram.local().getPort())
          && Request.decode(datagram.bytes()) instanceof Request.Inquiry;
    } catch (RequestException e) {
      return false;
    }
  }

  Reply answer(Request.Inquiry inquiry, Datagram datagram, AccessPolicy policy)
      throws RequestException {
    return inquiries.answer(
        inquiry, new Asker(datagram.source(), policy), datagram.bytes().remaining());
  }
}
