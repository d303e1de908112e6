package io.kerncast.lab;

/**
 * An Ethernet switch, made of a bridge in its own namespace. Host number N is plugged into the
 * device {@code portN}.
 */
public final class Switch {
  private final Lab lab;
  private final Host host;

  public Switch(Lab lab) {
    this.lab = lab;
    host = lab.host().ip("link add lan up type bridge mcast_snooping 0");
  }

  /** Returns the address of a host, whose number is from 1 to 254. */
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
