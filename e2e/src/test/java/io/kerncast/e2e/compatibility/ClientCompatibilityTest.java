package io.kerncast.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.Guarantee;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.RefusedException;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Mixes the clients and agents of the release with those of this build, in one mesh. */
@Timeout(120)
class ClientCompatibilityTest extends MeshFixture {
  private static final int RELEASED = 0;
  private static final int CURRENT = 1;
  private static final Duration PATIENT = Duration.ofSeconds(30);

  private final BlockingQueue<Exception> problems = new LinkedBlockingQueue<>();

  @Override
  public Agent launch(LanHost on) {
    String[] peers = nodes.stream().map(each -> "--peer=" + each.address()).toArray(String[]::new);
    String kerncast = nodes.indexOf(on) == RELEASED ? ReleasedBuild.kerncast() : Lab.kerncast();
    return Agent.launch(kerncast, on.host(), List.of(), manifest, peers).awaitReady();
  }

  private KerncastClient connect(int index) {
    return lab.own(
        host.host()
            .call(
                KerncastClient.builder(nodes.get(index).brokerPort(ip))
                        .linger(Duration.ZERO)
                        .onProblem(problems::add)
                    ::connect));
  }

  private CompletableFuture<Void> join(KerncastClient client) {
    return host.host().call(() -> client.subscribe("jobs", "work", _ -> {})).ready();
  }

  @Test
  void queueGroupsAreRefusedWithTheirCauseAndAllElseWorksThroughAReleasedAgent() throws Exception {
    startMesh(2, "");
    KerncastClient atReleased = connect(RELEASED);
    KerncastClient atCurrent = connect(CURRENT);

    assertThatThrownBy(join(atReleased)::get)
        .hasCauseInstanceOf(RefusedException.class)
        .hasMessageEndingWith("it runs a release without queue groups");
    eventually(
        () ->
            assertThatThrownBy(join(atCurrent)::get)
                .hasMessageEndingWith("another node runs a release without queue groups"));

    atReleased.subscribe("old", request -> request.reply("from old")).ready().get();
    atCurrent.subscribe("new", request -> request.reply("from new")).ready().get();
    assertThat(atCurrent.request("old", "", PATIENT).get().text()).isEqualTo("from old");
    assertThat(atReleased.request("new", "", PATIENT).get().text()).isEqualTo("from new");
    atReleased.publisher(Guarantee.AT_LEAST_ONCE).publish("t", "m");
    atReleased.flush(PATIENT);
    assertThat(problems).isEmpty();
  }

  /** The release's {@code pub} and {@code sub} are programs that were compiled with its client. */
  @Test
  void aReleasedProgramWorksWithItsOwnLibraryAndWithThisOne() {
    startMesh(2, "");
    Path released = ReleasedBuild.dist().resolve("lib/cli/kerncast-client.jar");
    Path current = Path.of(System.getProperty("kerncast.home"), "lib/cli/kerncast-client.jar");
    List<ChildProcess> subscribers =
        Stream.of(released, current)
            .map(library -> releasedCommand(library, "sub", "--count=2", "t"))
            .toList();
    UdpClient asker = at(CURRENT);
    eventually(() -> assertThat(asker.row("t")).startsWith("2 "));

    releasedCommand(released, "pub", "--at-least-once", "t", "first").awaitSuccess();
    releasedCommand(current, "pub", "--at-least-once", "t", "second").awaitSuccess();

    assertThat(subscribers)
        .allSatisfy(each -> assertThat(each.awaitSuccess()).contains("first", "second"));
  }

  private ChildProcess releasedCommand(Path library, String... arguments) {
    List<String> command =
        new ArrayList<>(
            List.of(
                ReleasedBuild.dist().resolve("runtime/bin/java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-XX:TieredStopAtLevel=1",
                "-cp",
                library + ":" + ReleasedBuild.dist().resolve("lib/cli") + "/*",
                "io.kerncast.cli.Kerncast"));
    command.addAll(List.of(arguments));
    command.add("--broker=" + nodes.get(CURRENT).address());
    return host.host().start(command);
  }
}
