package io.kerncast.agent.multicast;

import io.kerncast.linux.IpPacket;
import io.kerncast.linux.SocketAddresses;
import java.net.InetAddress;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** What a pod's IGMP or MLD report says about one group. */
public record GroupRecord(Type type, InetAddress group, List<InetAddress> sources) {
  /** The record types of RFC 3376 and RFC 3810, in the order of their numbers, from 1. */
  public enum Type {
    IS_INCLUDE,
    IS_EXCLUDE,
    TO_INCLUDE,
    TO_EXCLUDE,
    ALLOW,
    BLOCK
  }

  static final int IGMP = 2;
  static final int HOP_BY_HOP = 0;
  static final int ICMPV6 = 58;

  private static final List<Type> TYPES = List.of(Type.values());
  private static final int IGMP_V1_REPORT = 0x12;
  private static final int IGMP_V2_REPORT = 0x16;
  private static final int IGMP_LEAVE = 0x17;
  private static final int IGMP_V3_REPORT = 0x22;
  private static final int MLD_V1_REPORT = 131;
  private static final int MLD_DONE = 132;
  private static final int MLD_V2_REPORT = 143;

  /** The records of a report of any version. There are none in any other or a malformed packet. */
  public static List<GroupRecord> parse(IpPacket packet) {
    ByteBuffer in = packet.payload();
    try {
      if (!packet.isV6()) {
        return packet.protocol() == IGMP ? parseIgmp(in) : List.of();
      }
      return packet.protocol() == HOP_BY_HOP && in.get(0) == ICMPV6
          ? parseMld(in.position(8 * (1 + (in.get(1) & 0xff))).slice())
          : List.of();
    } catch (IndexOutOfBoundsException | IllegalArgumentException | BufferUnderflowException e) {
      return List.of();
    }
  }

  private static List<GroupRecord> parseIgmp(ByteBuffer in) {
    return switch (in.get(0) & 0xff) {
      case IGMP_V1_REPORT, IGMP_V2_REPORT -> single(Type.IS_EXCLUDE, in.slice(4, 4));
      case IGMP_LEAVE -> single(Type.TO_INCLUDE, in.slice(4, 4));
      case IGMP_V3_REPORT -> records(in, 4);
      default -> List.of();
    };
  }

  private static List<GroupRecord> parseMld(ByteBuffer in) {
    return switch (in.get(0) & 0xff) {
      case MLD_V1_REPORT -> single(Type.IS_EXCLUDE, in.slice(8, 16));
      case MLD_DONE -> single(Type.TO_INCLUDE, in.slice(8, 16));
      case MLD_V2_REPORT -> records(in, 16);
      default -> List.of();
    };
  }

  private static List<GroupRecord> single(Type type, ByteBuffer group) {
    return List.of(new GroupRecord(type, SocketAddresses.address(group), List.of()));
  }

  private static List<GroupRecord> records(ByteBuffer in, int addressBytes) {
    List<GroupRecord> records = new ArrayList<>();
    for (int left = in.position(6).getChar(); left > 0; left--) {
      int type = in.get();
      int auxiliaryBytes = 4 * (in.get() & 0xff);
      int count = in.getChar();
      InetAddress group = address(in, addressBytes);
      List<InetAddress> sources = new ArrayList<>();
      while (sources.size() < count) {
        sources.add(address(in, addressBytes));
      }
      in.position(in.position() + auxiliaryBytes);
      if (type >= 1 && type <= TYPES.size()) {
        records.add(new GroupRecord(TYPES.get(type - 1), group, sources));
      }
    }
    return records;
  }

  private static InetAddress address(ByteBuffer in, int bytes) {
    byte[] address = new byte[bytes];
    in.get(address);
    return SocketAddresses.address(ByteBuffer.wrap(address));
  }
}
