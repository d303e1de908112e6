package io.kerncast.bench.mesh;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Switch;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Meshed agents on one switch. The first has a client, and nftables counts what it tells peers. */
final class Agents {
  /** Bytes are those of IP packets. */
  record Sent(long packets, long bytes) {}

  private final Path manifest;
  private final String[] peers;
  private final List<Agent> agents = new ArrayList<>();
  private final Host first;
  private final DatagramSocket client;

  Agents(Lab lab, int size) {
    Switch lan = new Switch(lab);
    manifest = lab.file(Yaml.broker(""));
    peers =
        IntStream.rangeClosed(1, size)
            .mapToObj(n -> "--peer=" + Switch.address(n))
            .toArray(String[]::new);
    IntStream.rangeClosed(1, size)
        .forEach(n -> agents.add(Agent.start(lan.plugIn(n), manifest, peers)));
    agents.forEach(agent -> agent.awaitPeers(size - 1));
    first = agents.getFirst().host();
    first.run(
        "nft",
        "add table ip bench; add chain ip bench out { type filter hook output priority 0; }; add rule ip bench out oifname eth0 udp dport "
            + Agent.DEFAULT_PORT
            + " counter");
    client = lab.own(first.call(DatagramSocket::new));
  }

  /** Returns the nanoseconds until SUBACK, which waits for every peer to have the route. */
  long subscribe(String topic) {
    long start = System.nanoTime();
    ask(new Request.Subscribe(topic, Request.Subscribe.NO_LEASE), new Reply.Subscribed(topic));
    return System.nanoTime() - start;
  }

  void unsubscribe(String topic) {
    ask(new Request.Unsubscribe(topic), new Reply.Unsubscribed(topic));
  }

  private void ask(Request request, Reply expected) {
    byte[] bytes = request.encode();
    DatagramPacket answer = new DatagramPacket(new byte[512], 512);
    try {
      client.setSoTimeout(5000);
      client.send(
          new DatagramPacket(
              bytes, bytes.length, InetAddress.getLoopbackAddress(), Agent.DEFAULT_PORT));
      client.receive(answer);
    } catch (IOException e) {
      throw new LabException(e);
    }
    String text = new String(answer.getData(), 0, answer.getLength(), UTF_8);
    LabException.require(text.equals(expected.text()), "the agent answered " + text);
  }

  /** Restarts the last agent with nothing pinned, and counts until it knows the topics again. */
  Sent replacePeer(int topics) {
    Agent old = agents.removeLast();
    old.process().close();
    old.host().run(Lab.kerncast(), "cleanup");
    return sentDuring(
        () -> {
          Agent fresh = Agent.start(old.host(), manifest, peers);
          fresh.process().await("the topics", () -> fresh.metric("kerncast_topics") == topics);
          agents.add(fresh);
        });
  }

  Sent sentDuring(Runnable work) {
    Sent before = sent();
    work.run();
    Sent after = sent();
    return new Sent(after.packets() - before.packets(), after.bytes() - before.bytes());
  }

  private Sent sent() {
    Matcher counter =
        Pattern.compile("packets (\\d+) bytes (\\d+)")
            .matcher(first.run("nft", "list", "table", "ip", "bench"));
    LabException.require(counter.find(), "nft lists no counter");
    return new Sent(Long.parseLong(counter.group(1)), Long.parseLong(counter.group(2)));
  }
}
