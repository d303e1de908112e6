package io.kerncast.lab;

/** A bridge in a namespace of its own. Host number N is on its device {@code portN}. */
public final class Switch {
  private final Lab lab;
  private final Host host;

  public Switch(Lab lab) {
    this.lab = lab;
    host = lab.host().ip("link add lan up type bridge mcast_snooping 0");
  }

  /** Of host number 1 to 254. */
  public static String address(int number) {
    return "10.77.0." + number;
  }

  public Host host() {
    return host;
  }

  /** A new host, whose eth0 has its {@link #address}. */
  public Host plugIn(int number) {
    Host added = lab.host();
    host.connect("port" + number, added, "eth0");
    host.ip("link set port" + number + " master lan");
    return added.ip("addr add " + address(number) + "/24 dev eth0");
  }
}
