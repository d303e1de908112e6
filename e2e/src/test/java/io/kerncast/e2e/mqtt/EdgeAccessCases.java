package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static io.kerncast.lab.mqtt.MqttSocket.END;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.Publish;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import javax.net.SocketFactory;
import javax.net.ssl.SSLContext;
import org.eclipse.paho.client.mqttv3.MqttClient;
import org.eclipse.paho.client.mqttv3.MqttConnectOptions;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/**
 * TLS, WebSockets, passwords and access rules, on an edge that has no capabilities and can write
 * only to its state.
 */
abstract class EdgeAccessCases extends EdgeFixture {
  // From mosquitto_passwd 2.0.11, for the passwords "secret" and (with -H sha512) "pässword".
  private static final String ALICE =
      "alice:$7$101$melRFVCsJJrlJODi$CK55UOjwIVPQoDZYG6hl2Wewr73AySX3B6+oPc46fpfKUOemSpJt8rvR/vNPeMN0oT66rxDHVXNge2YBwGYa9Q==\n";
  private static final String BOB =
      "bob:$6$vCJTFlZGmXtMc+eA$Krusi3byLw96zZAHEhhx5xK2qUb78Bd6WmzlLhLkufV6JU4DSUprD0OJYORZuP0A258GF9F0sqLuTZS6eTjEOQ==\n";
  private static final String READ_ONLY_ROOT =
      """
      mount --bind "$0" "$0" && mount -o remount,bind,ro / &&
      { ! mountpoint -q /tmp || mount -o remount,bind,ro /tmp; } &&
      exec setpriv --bounding-set -all --inh-caps -all --pdeathsig KILL "$@"
      """;

  private static final String ACL = "user alice\ntopic #\ntopic deny bob/diary\npattern %u/#\n";

  private Path files;

  EdgeAccessCases(Host host) {
    super(host);
  }

  @BeforeAll
  void startEdge() throws IOException {
    files = Edge.folder(classLab);
    certify("first", "ec", "-pkeyopt", "ec_paramgen_curve:P-256");
    certify("second", "rsa:2048");
    // The older form of key, which cert-manager writes by default.
    host.run("openssl", "rsa", "-traditional", "-in", file("second.key"), "-out", file("old.key"));
    install("first.crt", "first.key");
    Files.writeString(files.resolve("passwords"), "dave:$argon2id$v=19$unusable\n" + ALICE + BOB);
    Files.writeString(files.resolve("acl"), ACL);
    String state = Edge.folder(classLab).toString();
    edge =
        Edge.launch(
            host,
            List.of("unshare", "--mount", "sh", "-c", READ_ONLY_ROOT, state),
            BROKER,
            PORT,
            "--tls-listen=:8883",
            "--ws-listen=:8083",
            "--wss-listen=:8084",
            "--acl=" + file("acl"),
            "--tls-cert=" + file("tls.crt"),
            "--tls-key=" + file("tls.key"),
            "--passwords=" + file("passwords"),
            "--state-dir=" + state);
    classLab.own(edge.process());
    edge.awaitReady();
  }

  private String file(String name) {
    return files.resolve(name).toString();
  }

  private void certify(String name, String... key) {
    List<String> command = new ArrayList<>(List.of("openssl", "req", "-x509", "-nodes", "-newkey"));
    command.addAll(List.of(key));
    command.addAll(List.of("-subj", "/CN=" + name, "-addext", "subjectAltName=IP:127.0.0.1"));
    command.addAll(List.of("-keyout", file(name + ".key"), "-out", file(name + ".crt")));
    host.start(command).awaitSuccess();
  }

  private void install(String certificate, String key) throws IOException {
    Files.copy(files.resolve(key), files.resolve("tls.key"), StandardCopyOption.REPLACE_EXISTING);
    Files.copy(
        files.resolve(certificate), files.resolve("tls.crt"), StandardCopyOption.REPLACE_EXISTING);
  }

  private ChildProcess overTls(String program, String trusted, String options) {
    List<String> command = new ArrayList<>(List.of(program, "--cafile", file(trusted)));
    command.addAll(List.of(("-h 127.0.0.1 -p 8883 -u alice -P secret " + options).split(" ")));
    return host.start(command);
  }

  private MqttSocket alice(int version) {
    return client(new Connect(version, "").login("alice", "secret"));
  }

  @Test // v3 MQTT-3.2.2-5; v5 MQTT-3.1.4-2, MQTT-3.2.2-7
  void onlyTheRightPasswordGetsIn() {
    alice(V311);
    open().send(new Connect(V311, "").login("alice", "Secret")).expect("20 0004").expect(END);
    open().send(new Connect(V5, "").login("carol", "secret")).expect("20 0086").expect(END);
    open().send(new Connect(V311, "")).expect("20 0005").expect(END);
    open().send(new Connect(V5, "")).expect("20 0087").expect(END);
  }

  @Test // v3 MQTT-3.1.4-5; v5 MQTT-3.1.4-6
  void aRefusedClientPublishesNothingAndTakesNoSessionOver() {
    MqttSocket owner = client(new Connect(V5, name).login("alice", "secret")).subscribe(name, 0);
    open()
        .send(new Connect(V5, name).will(name, "will", "").login("alice", ""))
        .send(Publish.of(name, "early", 0))
        .expect("20 0086")
        .expect(END);
    owner.expectNothing();
  }

  private MqttSocket bob(Connect connect) {
    return client(connect.login("bob", "pässword"));
  }

  private void replace(String file, String content) throws IOException {
    int reloads = edge.process().output().split("Reloaded " + file(file), -1).length;
    Files.writeString(files.resolve(file), content);
    edge.process()
        .await(
            "a reload",
            () -> edge.process().output().split("Reloaded " + file(file), -1).length > reloads);
  }

  @Test
  void aLineThatCannotBeUsedRefusesOnlyItsUserAtTheStartAndAfterAChange() throws IOException {
    edge.process().awaitOutput("line 1 is not USER:HASH");
    open().send(new Connect(V5, "").login("dave", "")).expect("20 0086");
    MqttSocket alice = alice(V5);
    MqttSocket bob = bob(new Connect(V5, ""));
    replace("passwords", ALICE + "bob:plain\n");
    expectClosed(bob, V5, "87");
    open().send(new Connect(V5, "").login("bob", "plain")).expect("20 0086");
    alice.expectNothing();
    replace("passwords", ALICE + BOB);
  }

  @BothVersions
  void eachUserReadsAndWritesOnlyWhatTheRulesAllow(int version) {
    MqttSocket alice = alice(version).publish(Publish.of("alice/kept", "m", 1).retained());
    MqttSocket bob = bob(new Connect(version, "")).subscribe("#", 0);
    alice.subscribe("+/diary", 0).subscribe("bob/open", 0);
    bob(new Connect(version, "").will("alice/diary", "forged", "")).send("c1 00");
    bob.send(Publish.of("alice/diary", "forged", 1))
        .expect(version == V5 ? "40 000187" : "40 0001");
    assertThat(bob.publish("bob/diary", "mine", 0).take().payload()).isEqualTo("mine");
    assertThat(bob.publish("bob/open", "hello", 0).take().payload()).isEqualTo("hello");
    assertThat(alice.take().payload()).isEqualTo("hello");
    assertThat(alice.publish("alice/diary", "mine", 0).take().payload()).isEqualTo("mine");
    bob.expectNothing();
  }

  @Test
  void changedRulesApplyToConnectedClientsAndABadFileDoesNot() throws IOException {
    MqttSocket bob = bob(new Connect(V5, "")).subscribe(name, 0);
    replace("acl", ACL + "user bob\ntopic read " + name);
    Files.writeString(files.resolve("acl"), ACL + "topics");
    edge.process().awaitOutput("line 5 must start with user, topic or pattern");
    alice(V5).publish(name, "m", 0);
    assertThat(bob.take().payload()).isEqualTo("m");
  }

  @Test
  void pahosClientsExchangeALargeMessageOverWebSocketsWithAndWithoutTls() throws Exception {
    byte[] large = "0123456789".repeat(100_000).getBytes(UTF_8);
    SSLContext tls = SSLContext.getInstance("TLS");
    tls.init(null, InsecureTrustManagerFactory.INSTANCE.getTrustManagers(), null);
    CompletableFuture<byte[]> got = new CompletableFuture<>();
    MqttClient subscriber = paho("wss://127.0.0.1:8084/", tls.getSocketFactory());
    subscriber.subscribe(name, 2, (_, message) -> got.complete(message.getPayload()));
    paho("ws://127.0.0.1:8083/mqtt", null).publish(name, large, 2, false);
    assertThat(got.get(30, TimeUnit.SECONDS)).isEqualTo(large);
  }

  /** Paho's threads stay in the network namespace of the thread that connects. */
  private MqttClient paho(String uri, SocketFactory sockets) {
    MqttConnectOptions options = new MqttConnectOptions();
    options.setUserName("alice");
    options.setPassword("secret".toCharArray());
    options.setSocketFactory(sockets);
    return host.call(
        () -> {
          MqttClient client = new MqttClient(uri, name + uri, null);
          client.setTimeToWait(30_000);
          client.connect(options);
          lab.own(
              () -> {
                try (client) {
                  client.disconnect();
                }
              });
          return client;
        });
  }

  @Test
  void aPlainHttpRequestAtTheWebSocketPortIsToldWhatThePortServes() throws IOException {
    Socket socket = lab.own(host.call(() -> new Socket(InetAddress.getLoopbackAddress(), 8083)));
    socket.setSoTimeout(30_000);
    socket.getOutputStream().write("GET / HTTP/1.1\r\nHost: edge\r\n\r\n".getBytes(UTF_8));
    assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
        .startsWith("HTTP/1.1 400")
        .contains("only MQTT over WebSockets");
    assertThat(edge.closes("websocket_error")).isOne();
  }

  @Test
  void mosquittosClientsUseTlsAndFollowANewCertificate() throws IOException {
    String large = "0123456789".repeat(100_000);
    Files.writeString(files.resolve("large"), large);
    overTls("mosquitto_pub", "first.crt", "-V 311 -q 1 -r -t tls -f " + file("large"))
        .awaitSuccess();
    assertThat(overTls("mosquitto_sub", "first.crt", "-V 5 -C 1 -t tls").awaitSuccess())
        .isEqualTo(large + "\n");

    install("second.crt", "old.key");
    edge.process().awaitOutput("Reloaded " + file("tls.crt"));
    overTls("mosquitto_pub", "second.crt", "--tls-version tlsv1.2 -q 1 -t x -n").awaitSuccess();
    assertThat(overTls("mosquitto_pub", "first.crt", "-q 1 -t x -n").awaitExit()).isPositive();
  }

  @Test
  void plainMqttAtTheTlsPortIsClosedAndItsPasswordNotLogged() {
    MqttSocket plain =
        lab.own(
            host.call(() -> new MqttSocket(new Socket(InetAddress.getLoopbackAddress(), 8883))));
    plain.send(new Connect(V5, "").login("alice", "secret"));
    eventually(() -> assertThat(edge.process().output()).contains("tls_error: not TLS"));
    assertThat(edge.process().output()).doesNotContain("secret", text("secret"));
  }

  @Test
  void aKeyOfAnotherCertificateIsRefusedAtTheStart() {
    certify("third", "ec", "-pkeyopt", "ec_paramgen_curve:P-256");
    ChildProcess failed =
        host.start(
            Lab.kerncast(),
            "edge",
            "--tls-listen=:9883",
            "--tls-cert=" + file("first.crt"),
            "--tls-key=" + file("third.key"));
    assertThat(failed.awaitExit()).isOne();
    assertThat(failed.output()).contains("the key does not belong to the first certificate");
  }
}
