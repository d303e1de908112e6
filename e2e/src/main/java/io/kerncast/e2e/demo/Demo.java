package io.kerncast.e2e.demo;

import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Switch;
import io.kerncast.linux.NetworkNamespace;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/** Publishes through a real agent to several subscribers, with the product's own commands. */
public final class Demo {
  private static final String TOPIC = "market/prices";
  private static final List<String> MESSAGES = List.of("ACME 101.25", "ACME 101.30", "ACME 101.10");
  private static final int SUBSCRIBERS = 3;

  private record Scene(Host broker, String address, Host publisher, List<Host> subscribers) {}

  private Demo() {}

  public static void main(String... args) {
    try (Lab lab = new Lab()) {
      play(NetworkNamespace.isPermitted() ? inNamespaces(lab) : onLoopback(lab), Path.of(args[0]));
    } catch (LabException e) {
      System.err.println("The demo failed: " + e.getMessage());
      System.exit(1);
    }
  }

  private static Scene inNamespaces(Lab lab) {
    System.out.println(
        "A broker, a publisher and " + SUBSCRIBERS + " subscribers, each in a network namespace.");
    Switch lan = new Switch(lab);
    List<Host> hosts = IntStream.rangeClosed(1, SUBSCRIBERS + 2).mapToObj(lan::plugIn).toList();
    lan.host().acceptXdpFrames("port1");
    return new Scene(hosts.get(0), Switch.address(1), hosts.get(1), hosts.subList(2, hosts.size()));
  }

  private static Scene onLoopback(Lab lab) {
    System.out.println(
        "Not root, so this is the socket path on loopback. Run it as root to see XDP.");
    Host here = lab.thisMachine();
    return new Scene(here, "127.0.0.1", here, Collections.nCopies(SUBSCRIBERS, here));
  }

  private static void play(Scene scene, Path manifest) {
    System.out.printf("%n$ kerncast agent -f %s%n", manifest);
    Agent agent = Agent.start(scene.broker(), manifest);
    System.out.print(agent.process().output());

    System.out.printf("%n$ kerncast sub %s    # %d times%n", TOPIC, SUBSCRIBERS);
    List<ChildProcess> subscribers =
        scene.subscribers().stream()
            .map(
                host ->
                    host.start(
                        Lab.kerncast(),
                        "sub",
                        TOPIC,
                        "--broker",
                        scene.address(),
                        "--count",
                        "" + MESSAGES.size()))
            .toList();
    subscribers.forEach(subscriber -> subscriber.awaitOutput("subscribed to"));

    System.out.printf("%n$ kerncast topics%n");
    System.out.print(scene.publisher().run(Lab.kerncast(), "topics", "--broker", scene.address()));

    System.out.printf("%n$ kerncast pub %s    # %d lines%n", TOPIC, MESSAGES.size());
    scene
        .publisher()
        .start(Lab.kerncast(), "pub", TOPIC, "--broker", scene.address())
        .feed(String.join("\n", MESSAGES))
        .awaitSuccess();
    for (int i = 0; i < subscribers.size(); i++) {
      for (String line :
          subscribers.get(i).awaitSuccess().lines().filter(MESSAGES::contains).toList()) {
        System.out.printf("subscriber %d got: %s%n", i + 1, line);
      }
    }

    BurstDemo.play(scene.publisher(), scene.subscribers(), scene.address());

    System.out.printf("%nBy the agent's counters:%n");
    for (String path : List.of("xdp", "tc", "queue", "socket")) {
      System.out.printf(
          "  %-6s carried %d publishes, as %d copies%n",
          path, agent.publishes(path), agent.copies(path));
    }
  }
}
