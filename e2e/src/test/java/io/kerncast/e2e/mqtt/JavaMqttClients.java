package io.kerncast.e2e.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.hivemq.client.mqtt.MqttClient;
import com.hivemq.client.mqtt.MqttGlobalPublishFilter;
import com.hivemq.client.mqtt.datatypes.MqttQos;
import java.util.List;
import java.util.concurrent.CountDownLatch;

/**
 * A program, so that it can run in a namespace. Paho's and HiveMQ's clients, in both versions,
 * subscribe at one edge and print what they get. Then four more publish at the other.
 */
final class JavaMqttClients {
  static final List<String> NAMES = List.of("paho3", "paho5", "hivemq3", "hivemq5");
  static final String TOPIC = "clients/news";

  private interface Publisher {
    void publish(byte[] payload, int qos) throws Exception;
  }

  private JavaMqttClients() {}

  /** The arguments are the hosts to subscribe at and to publish at. */
  public static void main(String[] hosts) throws Exception {
    for (String name : NAMES) {
      connect(name, hosts[0], true);
    }
    for (String name : NAMES) {
      Publisher publisher = connect(name, hosts[1], false);
      for (int qos = 0; qos <= 2; qos++) {
        publisher.publish((name + "-" + qos).getBytes(UTF_8), qos);
      }
    }
    System.out.println("published");
    new CountDownLatch(1).await();
  }

  private static Publisher connect(String name, String host, boolean subscribe) throws Exception {
    return switch (name) {
      case "paho3" -> paho3(host, subscribe);
      case "paho5" -> paho5(host, subscribe);
      case "hivemq3" -> hivemq3(host, subscribe);
      default -> hivemq5(host, subscribe);
    };
  }

  private static void print(String name, int qos, byte[] payload) {
    System.out.println(name + " got " + qos + " " + new String(payload, UTF_8));
  }

  private static Publisher paho3(String host, boolean subscribe) throws Exception {
    var client = new org.eclipse.paho.client.mqttv3.MqttClient(uri(host), "paho3-" + host, null);
    client.connect();
    if (subscribe) {
      client.subscribe(TOPIC, 2, (_, got) -> print("paho3", got.getQos(), got.getPayload()));
    }
    return (payload, qos) -> client.publish(TOPIC, payload, qos, false);
  }

  private static Publisher paho5(String host, boolean subscribe) throws Exception {
    var client =
        new org.eclipse.paho.mqttv5.client.MqttAsyncClient(uri(host), "paho5-" + host, null);
    client.connect().waitForCompletion();
    if (subscribe) {
      var properties = new org.eclipse.paho.mqttv5.common.packet.MqttProperties();
      // Paho 1.2.5 looks for a listener's identifier here, and fails if the list is empty.
      properties.setSubscriptionIdentifiers(new java.util.ArrayList<>(List.of(0)));
      client
          .subscribe(
              new org.eclipse.paho.mqttv5.common.MqttSubscription(TOPIC, 2),
              null,
              null,
              (_, got) -> print("paho5", got.getQos(), got.getPayload()),
              properties)
          .waitForCompletion();
    }
    return (payload, qos) -> client.publish(TOPIC, payload, qos, false).waitForCompletion();
  }

  private static String uri(String host) {
    return "tcp://" + host + ":1883";
  }

  private static Publisher hivemq3(String host, boolean subscribe) {
    var client = MqttClient.builder().useMqttVersion3().serverHost(host).buildBlocking();
    client.connect();
    if (subscribe) {
      client
          .toAsync()
          .publishes(
              MqttGlobalPublishFilter.ALL,
              got -> print("hivemq3", got.getQos().getCode(), got.getPayloadAsBytes()));
      client.subscribeWith().topicFilter("clients/#").send();
    }
    return (payload, qos) ->
        client.publishWith().topic(TOPIC).payload(payload).qos(MqttQos.fromCode(qos)).send();
  }

  private static Publisher hivemq5(String host, boolean subscribe) {
    var client = MqttClient.builder().useMqttVersion5().serverHost(host).buildBlocking();
    client.connect();
    if (subscribe) {
      client
          .toAsync()
          .subscribeWith()
          .topicFilter("+/news")
          .callback(got -> print("hivemq5", got.getQos().getCode(), got.getPayloadAsBytes()))
          .send()
          .join();
    }
    return (payload, qos) ->
        client.publishWith().topic(TOPIC).payload(payload).qos(MqttQos.fromCode(qos)).send();
  }
}
