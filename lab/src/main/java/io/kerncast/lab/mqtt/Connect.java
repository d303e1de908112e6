package io.kerncast.lab.mqtt;

/** Builds an MQTT CONNECT packet. Properties are given in hex, and left out before version 5. */
public final class Connect {
  /** The protocol levels. */
  public static final int V311 = 4;

  public static final int V5 = 5;

  final int version;
  private final String clientId;
  private final PacketBuilder properties = new PacketBuilder();
  private final PacketBuilder rest = new PacketBuilder();
  private int flags = 0x02;
  private int keepAlive;

  public Connect(int version, String clientId) {
    this.version = version;
    this.clientId = clientId;
  }

  /** Resumes the existing session, and asks the server to keep it for at least an hour. */
  public Connect lasting() {
    return resuming().property("11 00000e10");
  }

  public Connect resuming() {
    flags &= ~0x02;
    return this;
  }

  public Connect property(String hex) {
    properties.hex(hex);
    return this;
  }

  public Connect keepAlive(int seconds) {
    keepAlive = seconds;
    return this;
  }

  public Connect flags(int more) {
    flags |= more;
    return this;
  }

  /**
   * Adds a will message at QoS 1. Call it before {@link #login}, which follows it in the packet.
   */
  public Connect will(String topic, String payload, String willProperties) {
    if (version == V5) {
      rest.counted(new PacketBuilder().hex(willProperties));
    }
    rest.text(topic).text(payload);
    return flags(0x0C);
  }

  public Connect login(String user, String password) {
    rest.text(user).text(password);
    return flags(0xC0);
  }

  public byte[] packet() {
    PacketBuilder all =
        new PacketBuilder().text("MQTT").oneByte(version).oneByte(flags).twoBytes(keepAlive);
    if (version == V5) {
      all.counted(properties);
    }
    return all.text(clientId).raw(rest.bytes()).packet(0x10);
  }
}
