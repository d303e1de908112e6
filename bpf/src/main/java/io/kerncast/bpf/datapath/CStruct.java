package io.kerncast.bpf.datapath;

import java.util.LinkedHashMap;
import java.util.Map;

/** Lays out a C struct whose members follow one another without gaps. */
final class CStruct {
  record Member(int offset, int bytes) {}

  private final String name;
  private final Map<String, Member> members = new LinkedHashMap<>();
  private int bytes;

  CStruct(String name) {
    this.name = name;
  }

  /** Appends a member, and returns its offset. */
  int add(String member, int size) {
    members.put(member, new Member(bytes, size));
    bytes += size;
    return bytes - size;
  }

  String name() {
    return name;
  }

  Map<String, Member> members() {
    return members;
  }

  int bytes() {
    return bytes;
  }
}
