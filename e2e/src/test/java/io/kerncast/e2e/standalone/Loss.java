package io.kerncast.e2e.standalone;

import io.kerncast.bench.lab.Switch;
import java.util.List;
import java.util.regex.Pattern;

/** Has the switch drop a random share of the UDP packets to a station, and of those from it. */
final class Loss {
  private final Switch lan;

  Loss(Switch lan, Station station, int percent) {
    this.lan = lan;
    String rule =
        "add rule bridge loss f %s port%d meta l4proto udp counter numgen random mod 100 < %d counter drop;";
    lan.host()
        .run(
            "nft",
            "add table bridge loss; add chain bridge loss f { type filter hook forward priority 0; };"
                + rule.formatted("oifname", station.number(), percent)
                + rule.formatted("iifname", station.number(), percent));
  }

  /** The share that was dropped in each direction. */
  List<Double> shares() {
    List<Double> counts =
        Pattern.compile("packets (\\d+)")
            .matcher(lan.host().run("nft", "list", "table", "bridge", "loss"))
            .results()
            .map(each -> Double.parseDouble(each.group(1)))
            .toList();
    return List.of(counts.get(1) / counts.get(0), counts.get(3) / counts.get(2));
  }
}
