package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Starts {@code kerncast agent} without a manifest. */
class TrialAgentTest extends CommandFixture {
  /** The tests themselves may run in a pod. */
  private static final List<String> OUTSIDE_A_POD =
      List.of("env", "-u", "KUBERNETES_SERVICE_HOST", "-u", "POD_UID");

  @Test
  void aTrialServesLoopbackAloneAndPutsNothingIntoTheKernel() {
    LanHost neighbour = newHost();
    node.host().withBpfFs();
    ChildProcess process = kerncast(node, OUTSIDE_A_POD, "agent");
    agent = new Agent(node.host(), process, Agent.DEFAULT_PORT).awaitReady();
    assertThat(process.output())
        .contains("a trial broker", "earliest path is Socket")
        .doesNotContain("WARN");

    ChildProcess sub = kerncast(node, "sub", "t", "--count", "1").awaitOutput("subscribed");
    client(neighbour).send("PUBLISH t from afar");
    eventually(() -> assertThat(agent.drops("source_refused")).isEqualTo(1));
    kerncast(node, "pub", "t", "local").awaitSuccess();
    assertThat(sub.awaitSuccess()).isEqualTo("subscribed to t\nlocal\n");

    assertThat(node.host().run("bpftool", "net")).doesNotContain("eth0");
    assertThat(node.host().path("/sys/fs/bpf/kerncast")).doesNotExist();
    assertThat(node.host().run("ls", "-l", "/proc/" + process.pid() + "/fd"))
        .contains("socket:")
        .doesNotContain("anon_inode:bpf");
  }

  @ParameterizedTest
  @CsvSource({
    "KUBERNETES_SERVICE_HOST=127.0.0.1, --http=:80",
    "A=b, --name=default",
    "A=b, --broker=default"
  })
  void anAgentThatIsMeantForAClusterIsNeverATrial(String variable, String option) {
    ChildProcess process =
        kerncast(
            node, List.of("env", "-i", "PATH=" + System.getenv("PATH"), variable), "agent", option);
    assertThat(process.awaitExit()).isEqualTo(1);
    assertThat(process.output()).contains("give manifests with -f FILE", "NODE_NAME");
  }
}
