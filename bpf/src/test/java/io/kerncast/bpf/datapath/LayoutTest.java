package io.kerncast.bpf.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.BpfObject;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.btf_member;
import me.bechberger.ebpf.bpf.raw.btf_type;
import org.junit.jupiter.api.Test;

/** Compares Java's struct layouts with the compiled object's BTF. */
class LayoutTest {
  private static final int KIND_STRUCT = 4;

  @Test
  void javaLaysEveryStructOutAsTheCompilerDid() {
    try (BpfObject object = new BpfObject("broker.bpf.o");
        Arena arena = Arena.ofConfined()) {
      MemorySegment btf = object.types();
      for (CStruct struct :
          Stream.of(Layout.ALL, OverflowLayout.ALL, MulticastLayout.ALL, SharedRingLayout.ALL)
              .flatMap(List::stream)
              .toList()) {
        int id = Lib.btf__find_by_name_kind(btf, arena.allocateFrom(struct.name()), KIND_STRUCT);
        assertThat(id).as(struct.name()).isPositive();
        assertThat(members(btf, id)).as(struct.name()).isEqualTo(struct.members());
        assertThat(Lib.btf__resolve_size(btf, id)).as(struct.name()).isEqualTo(struct.bytes());
      }
    }
  }

  private static Map<String, CStruct.Member> members(MemorySegment btf, int id) {
    MemorySegment type = Lib.btf__type_by_id(btf, id).reinterpret(Long.MAX_VALUE);
    Map<String, CStruct.Member> members = new LinkedHashMap<>();
    for (int i = 0; i < (btf_type.info(type) & 0xffff); i++) {
      MemorySegment member = type.asSlice(btf_type.sizeof() + i * btf_member.sizeof());
      members.put(
          Lib.btf__name_by_offset(btf, btf_member.name_off(member)).getString(0),
          new CStruct.Member(
              btf_member.offset(member) / 8,
              (int) Lib.btf__resolve_size(btf, btf_member.type(member))));
    }
    return members;
  }
}
