// UDP over IPv4 between DPDK's first port and one peer on the same link. DPDK has no network
// stack, so this builds the headers and speaks ARP itself.
#pragma once

#include <netinet/in.h>
#include <stddef.h>

// What fits in an MTU of 1,500 bytes. Nothing is fragmented or reassembled.
#define UDP_MAX_PAYLOAD 1472

// Starts the port, and finds the peer's MAC address. The port is closed at exit.
void udp_open(struct in_addr own, struct in_addr peer, uint16_t peer_port);

void udp_send(const void *payload, size_t length);

// Polls once. Returns the length of the peer's next datagram, or 0 if there is none.
size_t udp_poll(char payload[static UDP_MAX_PAYLOAD]);
