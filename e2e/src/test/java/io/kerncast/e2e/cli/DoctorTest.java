package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.ForeignPrograms;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Yaml;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Runs {@code kerncast doctor} on healthy nodes and on faulty ones. */
class DoctorTest extends CommandFixture {
  private static String report(ChildProcess doctor, int status) {
    assertThat(doctor.awaitExit()).as(doctor.output()).isEqualTo(status);
    return squeezed(doctor);
  }

  private String stateOfNode() {
    return node.host()
        .run(
            "sh",
            "-c",
            "ip -d link; ip addr; ip -4 neigh; tc qdisc; bpftool net; find /sys/fs/bpf; grep ^Udp /proc/self/net/snmp");
  }

  @Test
  void aSoundNodePassesAndIsLeftAsItWas() {
    node.host().withBpfFs();
    String before = stateOfNode();
    assertThat(report(kerncast(node, "doctor"), 0))
        .contains(
            "ok kernel Linux",
            "ok privileges",
            "ok programs the kernel accepts them",
            "ok bpffs",
            "ok eth0 XDP (driver veth, MTU 1500)",
            "over 1472 bytes",
            "ok port UDP 49152 is free",
            "-> add 49152 to net.ipv4.ip_local_reserved_ports");
    assertThat(stateOfNode()).isEqualTo(before);
  }

  @Test
  void itForeseesTheHookAndTheReasonThatTheAgentThenGivesEachDevice() {
    behind(node, "nogro", 1);
    behind(node, "taken", 2).host().acceptXdpFrames("eth0");
    podOn(node, "pod1", 1);
    node.host().ip("tuntap add tun0 mode tun", "addr add 10.77.9.1/24 dev tun0");
    node.host().ip("link add br0 up type bridge", "addr add 10.77.8.1/24 dev br0");
    node.host().connect("port", lab.host(), "eth0");
    node.host().ip("link set port master br0").withBpfFs();
    ForeignPrograms other = lab.own(ForeignPrograms.load());
    int taken = node.host().indexOf("taken");
    lab.own(node.host().call(() -> BpfLink.nativeXdp(other.xdp(), taken)));
    lab.own(node.host().call(() -> BpfLink.tcxIngress(other.tc(), taken)));
    eventually(() -> assertThat(node.host().run("ip", "link", "show", "br0")).contains("LOWER_UP"));

    String report = report(kerncast(node, "doctor"), 3);
    assertThat(report)
        .containsPattern("warn nogro TC .* -> at the other end, run: ethtool -K PEER gro on")
        .containsPattern("warn taken TC .* -> have its owner take it off")
        .contains("taken on XDP: stand_in_xdp; on TC: stand_in_tc", "note tun0 it is down");
    startAgent("");
    List<String> foreseen =
        Pattern.compile("(?m)^\\w+ (\\w+) (XDP|TC|Socket) \\(.*\\): (.*?)( ->.*)?$")
            .matcher(report)
            .results()
            .map(
                each ->
                    "Interface %s uses %s: %s\n"
                        .formatted(each.group(1), each.group(2), each.group(3)))
            .toList();
    assertThat(foreseen).hasSize(5);
    assertThat(agent.process().output()).contains(foreseen);

    assertThat(report(kerncast(node, "doctor", "--broker", "127.0.0.1"), 3))
        .contains(
            "ok eth0 XDP",
            "ok eth0 on XDP: kerncast_xdp; on TC: kerncast_tc",
            "on TC: kerncast_tc, stand_in_tc",
            "note port UDP 49152 is in use",
            "ok broker default answers on UDP port 49152; its earliest path is XDP");
    agent.process().close();
    lab.own(node.host().call(() -> BpfLink.tcxIngress(other.tc(), node.host().indexOf("eth0"))));
    assertThat(report(kerncast(node, "doctor", "--broker", "127.0.0.1"), 1))
        .containsPattern(
            "warn eth0 .* stand_in_tc, kerncast_tc; if one ahead of Kerncast's ends the chain")
        .containsPattern("warn port no agent .* -> start the agent, or run kerncast cleanup")
        .contains("fail broker no broker is listening at 127.0.0.1:49152");
  }

  @Test
  void withoutPrivilegesItSaysWhatItCannotSee() {
    node.host().ip("link set eth0 mtu 9001");
    // It keeps only the right to read the product, wherever that is.
    List<String> nobody =
        List.of(
            "setpriv",
            "--reuid=65534",
            "--regid=65534",
            "--clear-groups",
            "--inh-caps=+dac_read_search",
            "--ambient-caps=+dac_read_search");
    assertThat(report(kerncast(node, nobody, "doctor", "--pin-dir", "/tmp/no/pins"), 3))
        .containsPattern(
            "warn privileges the process lacks CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN.* -> run the agent")
        .containsPattern("warn bpffs /tmp/no/pins is not in one.* -> mount -t bpf")
        .containsPattern(
            "warn eth0 TC \\(driver veth, MTU 9001\\).* -> set dataPath: TC, which serves any MTU")
        .contains(
            "unknown programs", "unknown eth0 on XDP: none seen; on TC: none seen; only root");
  }

  @Test
  void itJudgesByTheManifestsAndNamesBadInput() {
    String astray = lab.file(Yaml.broker("interfaces: [wan*]")).toString();
    assertThat(report(kerncast(node, "doctor", "-f", astray), 3))
        .contains("nothing matches [wan*]");
    String socket = lab.file(Yaml.broker("dataPath: Socket, port: 7000")).toString();
    assertThat(report(kerncast(node, "doctor", "-f", socket), 0))
        .contains("UDP 7000 is free")
        .doesNotContain("privileges", "eth0", "reserved_ports");
    String bad = lab.file(Yaml.broker("prot: 1")).toString();
    assertThat(report(kerncast(node, "doctor", "-f", bad), 1)).contains(bad + ":5", "prot");
    assertThat(report(kerncast(node, "doctor", "--client"), 2)).contains("needs a --broker");
  }

  @Test
  void itTellsTheWaysInWhichABrokerIsOutOfReach() {
    LanHost good = newHost();
    LanHost narrow = newHost();
    LanHost stranger = newHost();
    LanHost translated = newHost();
    lan.host().ip("link set port" + narrow.number() + " mtu 1000");
    translated
        .host()
        .run(
            "nft",
            "add table ip t; add chain ip t out { type nat hook postrouting priority 100; }; add rule ip t out meta l4proto udp masquerade to :777");
    startAgent("access: {sources: [10.77.0.0/30, 10.77.0.5/32]}");
    List<ChildProcess> doctors =
        List.of(good, narrow, stranger, translated).stream()
            .map(host -> kerncast(host, "doctor", "--client", "--broker", node.address()))
            .toList();
    assertThat(report(doctors.get(0), 0))
        .contains("ok source the broker sees this host as 10.77.0.2")
        .doesNotContain("kernel", "clients may be in");
    assertThat(report(doctors.get(1), 1))
        .contains("answers small datagrams, but not", "smaller MTU");
    assertThat(report(doctors.get(2), 1))
        .contains("no answer from 10.77.0.1:49152 -> put 10.77.0.4 in the broker's access.sources");
    assertThat(report(doctors.get(3), 3)).contains("NAT is on the way", "as 10.77.0.5:777");
    assertThat(report(kerncast(good, "doctor", "--client", "--broker", "10.99.0.1"), 1))
        .contains("fail broker cannot reach 10.99.0.1:49152");
  }
}
