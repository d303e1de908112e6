package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.Close.MALFORMED_PACKET;
import static io.kerncast.edge.metrics.Close.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.Violation.require;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SUBSCRIPTION_IDENTIFIER;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.kerncast.edge.bridge.Interests.Outcome;
import io.kerncast.edge.message.Names;
import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.session.Session;
import io.kerncast.edge.session.Subscription;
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

/** One SUBSCRIBE, from its arrival to the kernel broker's answers; and UNSUBSCRIBE. */
final class Subscribe {
  private record Wish(
      Subscription subscription,
      RetainedHandlingPolicy retained,
      CompletableFuture<Outcome> outcome) {}

  private static final String SHARED = "$share/";
  private static final int MAX_FILTERS = 1000;
  private static final int FAILURE = 0x80;
  private static final short NO_SUBSCRIPTION = 0x11;

  private final Services services;
  private final Session session;
  private final boolean version5;
  private final int packetId;
  private final List<Wish> wishes = new ArrayList<>();

  /** Asks the kernel broker. {@link #finish} must follow when {@link #answers} are in. */
  Subscribe(MqttSubscribeMessage packet, Services services, Session session, boolean version5)
      throws Violation {
    this.services = services;
    this.session = session;
    this.version5 = version5;
    this.packetId = packet.variableHeader().messageId();
    Properties properties =
        Properties.of(
            packet.idAndPropertiesVariableHeader().properties(), Set.of(SUBSCRIPTION_IDENTIFIER));
    require(
        properties.number(SUBSCRIPTION_IDENTIFIER, 1) > 0
            && properties.all().getProperties(SUBSCRIPTION_IDENTIFIER.value()).size() <= 1,
        PROTOCOL_ERROR,
        "a SUBSCRIBE may have one Subscription Identifier, above 0");
    int id = (int) properties.number(SUBSCRIPTION_IDENTIFIER, 0);
    List<MqttTopicSubscription> asked = packet.payload().topicSubscriptions();
    checkFilters(asked.stream().map(MqttTopicSubscription::topicFilter).toList());
    require(
        !version5 || asked.stream().noneMatch(each -> each.topicFilter().startsWith(SHARED)),
        Close.SHARED_SUBSCRIPTION,
        "shared subscriptions are not supported");
    for (MqttTopicSubscription each : asked) {
      String filter = each.topicFilter();
      MqttSubscriptionOption option = each.option();
      Subscription wanted =
          new Subscription(
              filter, option.qos().value(), option.isNoLocal(), option.isRetainAsPublished(), id);
      wishes.add(
          new Wish(
              wanted,
              option.retainHandling(),
              Names.isInternal(filter) || filter.startsWith(SHARED)
                  ? completedFuture(Outcome.REFUSED)
                  : services.subscriptions().prepare(session, wanted)));
    }
  }

  private static void checkFilters(List<String> filters) throws Violation {
    require(!filters.isEmpty(), PROTOCOL_ERROR, "the packet has no filter");
    require(
        filters.size() <= MAX_FILTERS,
        Close.QUOTA_EXCEEDED,
        "a packet may have " + MAX_FILTERS + " filters");
    for (String filter : filters) {
      if (!Names.isFilter(filter)) {
        throw new Violation(MALFORMED_PACKET, "'" + Log.printable(filter) + "' is not a filter");
      }
    }
  }

  CompletableFuture<Void> answers() {
    return CompletableFuture.allOf(
        wishes.stream().map(Wish::outcome).toArray(CompletableFuture<?>[]::new));
  }

  boolean isUnanswered() {
    return wishes.stream().anyMatch(wish -> wish.outcome().resultNow() == Outcome.NO_ANSWER);
  }

  /** Makes what was granted take effect while the connection lasts, and returns the SUBACK. */
  MqttMessage finish(BooleanSupplier isConnected, String client) {
    List<Integer> codes = new ArrayList<>();
    for (Wish wish : wishes) {
      Subscription wanted = wish.subscription();
      Outcome outcome = wish.outcome().resultNow();
      codes.add(code(outcome, wanted.qos()));
      if (outcome != Outcome.GRANTED) {
        Log.limited(
            "%s cannot subscribe to %s: %s"
                .formatted(client, Log.printable(wanted.filter()), Metrics.label(outcome)));
      } else if (isConnected.getAsBoolean()) {
        add(wanted, wish.retained());
      } else {
        services.subscriptions().abandon(session, wanted);
      }
    }
    return Packets.subAck(packetId, codes);
  }

  private void add(Subscription wanted, RetainedHandlingPolicy retained) {
    boolean isNew = !session.isSubscribedTo(wanted.filter());
    services.subscriptions().add(session, wanted);
    if (retained == RetainedHandlingPolicy.SEND_AT_SUBSCRIBE
        || (isNew && retained == RetainedHandlingPolicy.SEND_AT_SUBSCRIBE_IF_NOT_YET_EXISTS)) {
      services.retained().fetch(session, wanted);
    }
  }

  private int code(Outcome outcome, int qos) {
    return switch (outcome) {
      case GRANTED -> qos;
      case REFUSED -> version5 ? Close.NOT_AUTHORIZED.code() : FAILURE;
      case OVER_LIMIT -> version5 ? Close.QUOTA_EXCEEDED.code() : FAILURE;
      case NO_ANSWER -> FAILURE;
    };
  }

  /** Returns the UNSUBACK. */
  static MqttMessage undo(
      MqttUnsubscribeMessage packet, Services services, Session session, boolean version5)
      throws Violation {
    checkFilters(packet.payload().topics());
    MqttMessageBuilders.UnsubAckBuilder answer =
        MqttMessageBuilders.unsubAck().packetId(packet.variableHeader().messageId());
    for (String filter : packet.payload().topics()) {
      boolean existed = services.subscriptions().remove(session, filter);
      if (version5) {
        answer.addReasonCode(existed ? Packets.SUCCESS : NO_SUBSCRIPTION);
      }
    }
    return answer.build();
  }
}
