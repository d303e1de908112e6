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

/**
 * A mesh of standalone agents on one switch. The first agent has a client, and nftables counts the
 * packets that this agent sends to its peers.
 */
final class MeshedAgents {
  /** A count of IP packets and their bytes. */
  record Traffic(long packets, long bytes) {}

  private final Path manifest;
  private final String[] peerOptions;
  private final List<Agent> agents = new ArrayList<>();
  private final Host first;
  private final DatagramSocket client;

  MeshedAgents(Lab lab, int size) {
    Switch lan = new Switch(lab);
    manifest = lab.file(Yaml.broker(""));
    peerOptions =
        IntStream.rangeClosed(1, size)
            .mapToObj(n -> "--peer=" + Switch.address(n))
            .toArray(String[]::new);
    IntStream.rangeClosed(1, size)
        .forEach(n -> agents.add(Agent.start(lan.plugIn(n), manifest, peerOptions)));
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
    request(new Request.Subscribe(topic, Request.Subscribe.NO_LEASE), new Reply.Subscribed(topic));
    return System.nanoTime() - start;
  }

  void unsubscribe(String topic) {
    request(new Request.Unsubscribe(topic), new Reply.Unsubscribed(topic));
  }

  private void request(Request request, Reply expected) {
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
  Traffic replacePeer(int topics) {
    Agent old = agents.removeLast();
    old.process().close();
    old.host().run(Lab.kerncast(), "cleanup");
    return sentDuring(
        () -> {
          Agent fresh = Agent.start(old.host(), manifest, peerOptions);
          fresh.process().await("the topics", () -> fresh.metric("kerncast_topics") == topics);
          agents.add(fresh);
        });
  }

  Traffic sentDuring(Runnable work) {
    Traffic before = sent();
    work.run();
    Traffic after = sent();
    return new Traffic(after.packets() - before.packets(), after.bytes() - before.bytes());
  }

  private Traffic sent() {
    Matcher counter =
        Pattern.compile("packets (\\d+) bytes (\\d+)")
            .matcher(first.run("nft", "list", "table", "ip", "bench"));
    LabException.require(counter.find(), "nft lists no counter");
    return new Traffic(Long.parseLong(counter.group(1)), Long.parseLong(counter.group(2)));
  }
}
