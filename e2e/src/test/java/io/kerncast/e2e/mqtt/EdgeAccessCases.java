package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static io.kerncast.lab.mqtt.MqttSocket.END;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.Publish;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** TLS and passwords, on an edge that has no capabilities and can write only to its state. */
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
    Files.writeString(files.resolve("passwords"), ALICE + BOB);
    String state = Edge.folder(classLab).toString();
    edge =
        Edge.launch(
            host,
            List.of("unshare", "--mount", "sh", "-c", READ_ONLY_ROOT, state),
            BROKER,
            PORT,
            "--tls-listen=:8883",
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

  @Test
  void aChangedPasswordFileTakesEffectAndABadOneDoesNot() throws IOException {
    MqttSocket alice = alice(V5);
    MqttSocket bob = client(new Connect(V5, "").login("bob", "pässword"));
    Files.writeString(files.resolve("passwords"), ALICE + "bob:plain\n");
    edge.process().awaitOutput("line 2 is not USER:HASH");
    bob.expectNothing();
    Files.writeString(files.resolve("passwords"), ALICE);
    expectClosed(bob, V5, "87");
    open().send(new Connect(V5, "").login("bob", "pässword")).expect("20 0086");
    alice.expectNothing();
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
