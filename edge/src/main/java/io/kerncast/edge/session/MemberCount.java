package io.kerncast.edge.session;

/** How many members a shared subscription has at one edge, with and without a connection. */
public record MemberCount(int online, int offline) {
  public int total() {
    return online + offline;
  }
}
