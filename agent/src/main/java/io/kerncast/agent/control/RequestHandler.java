package io.kerncast.agent.control;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.access.Cookies;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.catalog.UnknownTopicException;
import io.kerncast.agent.inquiry.InquiryHandler;
import io.kerncast.agent.inquiry.Requester;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.LimitReachedException;
import io.kerncast.agent.subscriptions.QueueGroup;
import io.kerncast.agent.subscriptions.Registrations;
import io.kerncast.agent.subscriptions.SubscriptionRequest;
import io.kerncast.bpf.datapath.Rate;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Reply.Probed.Verdict;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.linux.Conntrack;
import io.kerncast.linux.UdpReceiver.Datagram;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;

/** Carries out a client's request, such as SUBSCRIBE, and returns the reply. */
public final class RequestHandler {
  private final ClientSubscriptions clients;
  private final Registrations registrations;
  private final TopicCatalog catalog;
  private final NodeNetwork network;
  private final InquiryHandler inquiries;
  private final RoutingTable routing;
  private final Mesh mesh;
  private final Cookies cookies = new Cookies();

  public RequestHandler(
      ClientSubscriptions clients,
      Registrations registrations,
      TopicCatalog catalog,
      NodeNetwork network,
      InquiryHandler inquiries,
      RoutingTable routing,
      Mesh mesh) {
    this.routing = routing;
    this.mesh = mesh;
    this.clients = clients;
    this.registrations = registrations;
    this.catalog = catalog;
    this.network = network;
    this.inquiries = inquiries;
  }

  Reply register(String topic, Datagram datagram, long nowNanos)
      throws UnknownTopicException, LimitReachedException {
    registrations.register(catalog.require(topic), datagram.source().getAddress(), nowNanos);
    return new Reply.Registered(topic);
  }

  Reply subscribe(Request.Subscribe request, Datagram datagram, AccessPolicy policy, long nowNanos)
      throws RequestException, UnknownTopicException, LimitReachedException {
    InetSocketAddress client = datagram.source();
    Optional<String> refusalCause = policy.whyClientIsRefused(client);
    if (refusalCause.isPresent()) {
      throw new RequestException(ErrorCode.REFUSED, "the source " + refusalCause.get());
    }
    if (policy.requireCookie() && !cookies.isValid(request.cookie(), client, nowNanos)) {
      return new Reply.Cookie(cookies.issue(client, nowNanos));
    }
    if (!catalog.requireForSubscriber(request.topic()).allowsSubscriber(client.getAddress())) {
      throw new RequestException(
          ErrorCode.REFUSED, "the source is outside the Topic's allowSubscribe");
    }
    boolean grouped = !request.group().isEmpty();
    if (grouped && !mesh.allPeersKnowGroups(nowNanos)) {
      // What is published at that node would never reach the group.
      throw new RequestException(
          ErrorCode.REFUSED, "another node runs a release without queue groups");
    }
    Conntrack.Flow received = new Conntrack.Flow(client, datagram.local());
    Conntrack.Flow sent = network.beforeNat(received);
    // Only towards a pod on this node may a copy carry the Service's address.
    boolean atService =
        !sent.equals(received)
            && sent.source().equals(client)
            && policy.pods().isPod(client.getAddress());
    clients.subscribe(
        new SubscriptionRequest(
            request.topic(),
            client,
            datagram.local(),
            !sent.equals(received),
            atService ? sent.destination() : null,
            request.leaseSeconds() == Request.Subscribe.NO_LEASE
                ? OptionalLong.empty()
                : OptionalLong.of(nowNanos + Duration.ofSeconds(request.leaseSeconds()).toNanos()),
            request.bridge(),
            policy.requireCookie(),
            grouped ? QueueGroup.named(request.group()) : null));
    return new Reply.Subscribed(request.topic());
  }

  Reply unsubscribe(String filter, Datagram datagram) {
    clients.unsubscribe(filter, datagram.source());
    return new Reply.Unsubscribed(filter);
  }

  Reply probe(Request.Probe probe, InetAddress source, long nowNanos) {
    String name = catalog.nameOf(probe.topic()).orElse(null);
    if (name == null) {
      return new Reply.Probed(probe.number(), Verdict.UNKNOWN, false, 0);
    }
    TopicRules rules = catalog.rulesOf(name);
    if (!rules.allowsPublisher(source)) {
      return new Reply.Probed(probe.number(), Verdict.REFUSED, false, 0);
    }
    Optional<RoutedTopic> limited =
        routing.find(name).filter(_ -> !rules.rate().equals(Rate.UNLIMITED));
    return new Reply.Probed(
        probe.number(),
        limited.filter(topic -> topic.isOverRate(nowNanos)).isPresent()
            ? Verdict.LIMITED
            : Verdict.ALLOWED,
        routing.hasSubscribers(name),
        limited.map(topic -> topic.traffic().drops()).orElse(0L));
  }

  Reply channelOf(String topic) {
    return new Reply.ChannelIs(topic, catalog.rulesOf(topic).channel());
  }

  /** The node itself may always ask, or nobody could find out that access.sources is wrong. */
  static boolean isOwnInquiry(Datagram datagram, AccessPolicy policy) {
    try {
      return new Requester(datagram.source(), policy).isLocal()
          && policy.isBrokerPort(datagram.local().getPort())
          && Request.decode(datagram.bytes()) instanceof Request.Inquiry;
    } catch (RequestException e) {
      return false;
    }
  }

  Reply answer(Request.Inquiry inquiry, Datagram datagram, AccessPolicy policy)
      throws RequestException {
    return inquiries.answer(
        inquiry, new Requester(datagram.source(), policy), datagram.bytes().remaining());
  }
}
