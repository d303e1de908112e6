package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.MALFORMED_PACKET;
import static io.kerncast.edge.metrics.CloseReason.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SUBSCRIPTION_IDENTIFIER;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.kerncast.edge.bridge.SubscribeResult;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.MqttSubscription;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageBuilders;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttSubscriptionOption;
import io.netty.handler.codec.mqtt.MqttSubscriptionOption.RetainedHandlingPolicy;
import io.netty.handler.codec.mqtt.MqttTopicSubscription;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;

/** A SUBSCRIBE that waits for the kernel broker's answers. */
final class PendingSubscribe {
  private record FilterRequest(
      MqttSubscription subscription,
      RetainedHandlingPolicy retained,
      CompletableFuture<SubscribeResult> result) {}

  private static final int MAX_FILTERS = 1000;
  private static final int FAILURE = 0x80;
  private static final int FILTER_INVALID = 0x8F;
  private static final short NO_SUBSCRIPTION = 0x11;

  private final ConnectionContext context;
  private final MqttSession session;
  private final boolean version5;
  private final int packetId;
  private final List<FilterRequest> requests = new ArrayList<>();

  /** Asks the kernel broker. Call {@link #finish} once {@link #brokerResults} completes. */
  PendingSubscribe(
      MqttSubscribeMessage packet, ConnectionContext context, MqttSession session, boolean version5)
      throws ProtocolViolation {
    this.context = context;
    this.session = session;
    this.version5 = version5;
    this.packetId = packet.variableHeader().messageId();
    InboundProperties properties =
        InboundProperties.of(
            packet.idAndPropertiesVariableHeader().properties(), Set.of(SUBSCRIPTION_IDENTIFIER));
    require(
        properties.number(SUBSCRIPTION_IDENTIFIER, 1) > 0
            && properties.all().getProperties(SUBSCRIPTION_IDENTIFIER.value()).size() <= 1,
        PROTOCOL_ERROR,
        "a SUBSCRIBE may have one Subscription Identifier, above 0");
    int id = (int) properties.number(SUBSCRIPTION_IDENTIFIER, 0);
    List<MqttTopicSubscription> filters = packet.payload().topicSubscriptions();
    checkFilters(filters.stream().map(MqttTopicSubscription::topicFilter).toList());
    require(
        !version5
            || filters.stream()
                .noneMatch(
                    each -> MqttTopics.isShared(each.topicFilter()) && each.option().isNoLocal()),
        PROTOCOL_ERROR,
        "a shared subscription cannot have No Local");
    for (MqttTopicSubscription each : filters) {
      String filter = each.topicFilter();
      MqttSubscriptionOption option = each.option();
      MqttSubscription wanted =
          new MqttSubscription(
              filter, option.qos().value(), option.isNoLocal(), option.isRetainAsPublished(), id);
      requests.add(new FilterRequest(wanted, option.retainHandling(), reserve(wanted)));
    }
  }

  private CompletableFuture<SubscribeResult> reserve(MqttSubscription wanted) {
    if (MqttTopics.isShared(wanted.filter()) && !wanted.isShared()) {
      return completedFuture(SubscribeResult.BAD_SHARE_NAME);
    }
    return MqttTopics.isInternal(wanted.topicFilter())
        ? completedFuture(SubscribeResult.REFUSED)
        : context.subscriptions().reserve(session, wanted);
  }

  boolean hasShared() {
    return requests.stream().anyMatch(request -> request.subscription().isShared());
  }

  private static void checkFilters(List<String> filters) throws ProtocolViolation {
    require(!filters.isEmpty(), PROTOCOL_ERROR, "the packet has no filter");
    require(
        filters.size() <= MAX_FILTERS,
        CloseReason.QUOTA_EXCEEDED,
        "a packet may have " + MAX_FILTERS + " filters");
    for (String filter : filters) {
      if (!MqttTopics.isFilter(filter)) {
        throw new ProtocolViolation(
            MALFORMED_PACKET, "'" + LogText.printable(filter) + "' is not a filter");
      }
    }
  }

  CompletableFuture<Void> brokerResults() {
    return CompletableFuture.allOf(
        requests.stream().map(FilterRequest::result).toArray(CompletableFuture<?>[]::new));
  }

  boolean isUnanswered() {
    return requests.stream()
        .anyMatch(request -> request.result().resultNow() == SubscribeResult.NO_ANSWER);
  }

  /** Adds the granted subscriptions if the client is still connected, and returns the SUBACK. */
  MqttMessage finish(BooleanSupplier isConnected, String client) {
    List<Integer> codes = new ArrayList<>();
    for (FilterRequest request : requests) {
      MqttSubscription wanted = request.subscription();
      SubscribeResult result = request.result().resultNow();
      codes.add(reasonCode(result, wanted.qos()));
      if (result != SubscribeResult.GRANTED) {
        ThrottledLog.warn(
            "%s cannot subscribe to %s: %s"
                .formatted(client, LogText.printable(wanted.filter()), EdgeMetrics.label(result)));
      } else if (isConnected.getAsBoolean()) {
        add(wanted, request.retained());
      } else {
        context.subscriptions().cancel(session, wanted);
      }
    }
    return OutboundPackets.subAck(packetId, codes);
  }

  private void add(MqttSubscription wanted, RetainedHandlingPolicy retained) {
    boolean isNew = !session.isSubscribedTo(wanted.filter());
    context.subscriptions().add(session, wanted);
    if (wanted.isShared()) {
      return;
    }
    if (retained == RetainedHandlingPolicy.SEND_AT_SUBSCRIBE
        || (isNew && retained == RetainedHandlingPolicy.SEND_AT_SUBSCRIBE_IF_NOT_YET_EXISTS)) {
      context.retained().sendRetained(session, wanted);
    }
  }

  private int reasonCode(SubscribeResult result, int qos) {
    return switch (result) {
      case GRANTED -> qos;
      case REFUSED -> version5 ? CloseReason.NOT_AUTHORIZED.code() : FAILURE;
      case OVER_LIMIT -> version5 ? CloseReason.QUOTA_EXCEEDED.code() : FAILURE;
      case BAD_SHARE_NAME -> version5 ? FILTER_INVALID : FAILURE;
      case NO_ANSWER -> FAILURE;
    };
  }

  /** Handles an UNSUBSCRIBE, which need not wait for the kernel broker. Returns the UNSUBACK. */
  static MqttMessage unsubscribe(
      MqttUnsubscribeMessage packet,
      ConnectionContext context,
      MqttSession session,
      boolean version5)
      throws ProtocolViolation {
    checkFilters(packet.payload().topics());
    MqttMessageBuilders.UnsubAckBuilder answer =
        MqttMessageBuilders.unsubAck().packetId(packet.variableHeader().messageId());
    for (String filter : packet.payload().topics()) {
      boolean existed = context.subscriptions().remove(session, filter);
      if (version5) {
        answer.addReasonCode(existed ? OutboundPackets.SUCCESS : NO_SUBSCRIPTION);
      }
    }
    return answer.build();
  }
}
