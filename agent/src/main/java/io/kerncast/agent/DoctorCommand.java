package io.kerncast.agent;

import io.kerncast.agent.doctor.Doctor;
import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.agent.source.manifest.Manifests;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The {@code kerncast doctor} command, which checks this node and the brokers that it is given. */
@Command(
    name = "kerncast doctor",
    description = "Says what this node can do, and what to change. It changes nothing.",
    sortOptions = false,
    exitCodeListHeading = "Exit status:%n",
    exitCodeList = {
      "0:Nothing to change was found.",
      "1:Something keeps messages from flowing.",
      "2:A bad command line.",
      "3:Messages flow, but more slowly or less safely than they could."
    })
final class DoctorCommand implements Callable<Integer> {
  @Option(
      names = {"-f", "--file"},
      arity = "1..*",
      paramLabel = "FILE",
      description = "The agent's manifests, to judge the node by. Default: the default broker.")
  private List<Path> files = List.of();

  @Option(
      names = "--broker",
      paramLabel = "HOST[:PORT]",
      description =
          "A running agent to reach and ask, here or on a peer. Repeat it for each. Default: none, or with --client, KERNCAST_BROKER.")
  private List<String> brokers = List.of();

  @Option(
      names = "--client",
      description = "This host is only a client: check nothing but the brokers.")
  private boolean clientOnly;

  @Option(names = "--json", description = "Write each finding as a line of JSON.")
  private boolean json;

  @Mixin private final CommonOptions common = new CommonOptions();

  @Override
  public Integer call() {
    if (clientOnly && brokers.isEmpty()) {
      String usual = System.getenv("KERNCAST_BROKER");
      if (usual == null) {
        System.err.println(
            "kerncast doctor: --client needs a --broker to check, or KERNCAST_BROKER");
        return 2;
      }
      brokers = List.of(usual);
    }
    try {
      return examine();
    } catch (ManifestException | IOException | IllegalArgumentException e) {
      System.err.println("kerncast doctor: " + e.getMessage());
      return 1;
    }
  }

  private int examine() throws ManifestException, IOException {
    Optional<PubSubBroker> given =
        files.isEmpty() ? Optional.empty() : Optional.of(Manifests.read(files).broker());
    PubSubBrokerSpec spec = given.map(PubSubBroker::getSpec).orElse(PubSubBrokerSpec.DEFAULTS);
    List<InetSocketAddress> targets = new ArrayList<>();
    for (String broker : brokers) {
      targets.add(resolve(broker, spec.port()));
    }
    Doctor doctor = json ? Doctor.writingJson(System.out) : Doctor.writingText(System.out);
    if (!clientOnly) {
      // An agent's pod has this, and so has a command that is run in it.
      Optional<InetAddress> nodeAddress =
          Optional.ofNullable(System.getenv("NODE_IP"))
              .filter(_ -> files.isEmpty())
              .map(Endpoints::parseAddress);
      doctor.examineNode(
          given.map(broker -> broker.getMetadata().getName()).orElse(PubSubBroker.DEFAULT_NAME),
          spec,
          common.pinDir(),
          nodeAddress);
    }
    targets.forEach(doctor::examineBroker);
    return doctor.exitStatus();
  }

  private static InetSocketAddress resolve(String broker, int port) throws IOException {
    try {
      return Endpoints.resolve(Endpoints.parseHost(broker, port));
    } catch (IllegalArgumentException | UnknownHostException e) {
      throw new IOException("--broker: " + e.getMessage(), e);
    }
  }
}
