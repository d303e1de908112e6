#include "udp.h"
#include "process.h"

#include <arpa/inet.h>
#include <rte_arp.h>
#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_udp.h>
#include <stdlib.h>

#define PORT_ID 0
#define OWN_UDP_PORT 50000
#define RING_SIZE 512
// The af_xdp driver takes 4,096 buffers for its fill ring before the first packet.
#define BUFFERS 8191
#define ARP_ATTEMPTS 5

struct arp_frame {
    struct rte_ether_hdr ethernet;
    struct rte_arp_hdr arp;
} __rte_packed __rte_aligned(2);

struct udp_frame {
    struct rte_ether_hdr ethernet;
    struct rte_ipv4_hdr ip;
    struct rte_udp_hdr udp;
    char payload[];
} __rte_packed __rte_aligned(2);

struct endpoint {
    struct rte_ether_addr mac;
    rte_be32_t ip;
    rte_be16_t port;
};

static struct endpoint own, peer;
static struct rte_mempool *pool;

static void check(int result, const char *action) {
    if (result < 0)
        fail("cannot %s: %s", action, rte_strerror(-result));
}

static struct rte_mbuf *new_frame(size_t length) {
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(pool);
    if (!buffer || !rte_pktmbuf_append(buffer, length))
        fail("no buffer for a frame of %zu bytes", length);
    return buffer;
}

// A frame that the driver does not take is lost, as any datagram may be.
static void transmit(struct rte_mbuf *buffer) {
    if (rte_eth_tx_burst(PORT_ID, 0, &buffer, 1) == 0)
        rte_pktmbuf_free(buffer);
}

static void send_arp(uint16_t opcode, struct rte_ether_addr to_mac, rte_be32_t to_ip) {
    struct rte_mbuf *buffer = new_frame(sizeof(struct arp_frame));
    *rte_pktmbuf_mtod(buffer, struct arp_frame *) = (struct arp_frame){
        .ethernet = {to_mac, own.mac, htons(RTE_ETHER_TYPE_ARP)},
        .arp = {.arp_hardware = htons(RTE_ARP_HRD_ETHER),
                .arp_protocol = htons(RTE_ETHER_TYPE_IPV4),
                .arp_hlen = RTE_ETHER_ADDR_LEN,
                .arp_plen = sizeof own.ip,
                .arp_opcode = htons(opcode),
                .arp_data = {own.mac, own.ip, to_mac, to_ip}},
    };
    transmit(buffer);
}

// The broker ends the subscriptions of an address that stops answering ARP.
static void on_arp(const struct arp_frame *frame) {
    struct rte_arp_ipv4 addresses = frame->arp.arp_data;
    if (addresses.arp_sip == peer.ip)
        peer.mac = addresses.arp_sha;
    if (addresses.arp_tip == own.ip && frame->arp.arp_opcode == htons(RTE_ARP_OP_REQUEST))
        send_arp(RTE_ARP_OP_REPLY, addresses.arp_sha, addresses.arp_sip);
}

// Checksums are not verified: a veth leaves them unfinished, and neither driver says when it has.
static size_t on_ipv4(const struct udp_frame *frame, size_t frame_length, char *payload) {
    size_t length = ntohs(frame->udp.dgram_len) - sizeof frame->udp;
    bool whole_udp = frame->ip.version_ihl == RTE_IPV4_VHL_DEF &&
                     frame->ip.next_proto_id == IPPROTO_UDP &&
                     (ntohs(frame->ip.fragment_offset) & ~RTE_IPV4_HDR_DF_FLAG) == 0 &&
                     length <= frame_length - sizeof *frame && length <= UDP_MAX_PAYLOAD;
    bool ours = frame->ip.src_addr == peer.ip && frame->udp.src_port == peer.port &&
                frame->ip.dst_addr == own.ip && frame->udp.dst_port == own.port;
    if (!whole_udp || !ours)
        return 0;
    memcpy(payload, frame->payload, length);
    return length;
}

size_t udp_poll(char payload[static UDP_MAX_PAYLOAD]) {
    struct rte_mbuf *buffer;
    if (rte_eth_rx_burst(PORT_ID, 0, &buffer, 1) == 0)
        return 0;
    const void *frame = rte_pktmbuf_mtod(buffer, void *);
    uint16_t type = ntohs(((const struct rte_ether_hdr *)frame)->ether_type);
    size_t length = 0;
    if (type == RTE_ETHER_TYPE_ARP && buffer->data_len >= sizeof(struct arp_frame))
        on_arp(frame);
    else if (type == RTE_ETHER_TYPE_IPV4 && buffer->data_len >= sizeof(struct udp_frame))
        length = on_ipv4(frame, buffer->data_len, payload);
    rte_pktmbuf_free(buffer);
    return length;
}

void udp_send(const void *payload, size_t length) {
    struct rte_mbuf *buffer = new_frame(sizeof(struct udp_frame) + length);
    struct udp_frame *frame = rte_pktmbuf_mtod(buffer, struct udp_frame *);
    frame->ethernet = (struct rte_ether_hdr){peer.mac, own.mac, htons(RTE_ETHER_TYPE_IPV4)};
    frame->ip = (struct rte_ipv4_hdr){
        .version_ihl = RTE_IPV4_VHL_DEF,
        .total_length = htons(sizeof frame->ip + sizeof frame->udp + length),
        .fragment_offset = htons(RTE_IPV4_HDR_DF_FLAG),
        .time_to_live = 64,
        .next_proto_id = IPPROTO_UDP,
        .src_addr = own.ip,
        .dst_addr = peer.ip,
    };
    frame->udp = (struct rte_udp_hdr){own.port, peer.port, htons(sizeof frame->udp + length), 0};
    memcpy(frame->payload, payload, length);
    frame->udp.dgram_cksum = rte_ipv4_udptcp_cksum(&frame->ip, &frame->udp);
    frame->ip.hdr_checksum = rte_ipv4_cksum(&frame->ip);
    transmit(buffer);
}

// Closing the port also detaches the af_xdp driver's program from the device.
static void close_port(void) {
    struct rte_eth_dev_info device;
    struct rte_eth_stats frames;
    if (rte_eth_dev_info_get(PORT_ID, &device) == 0 && rte_eth_stats_get(PORT_ID, &frames) == 0)
        fprintf(stderr, "%s sent %" PRIu64 " frames and received %" PRIu64 "\n", device.driver_name,
                frames.opackets, frames.ipackets);
    rte_eth_dev_stop(PORT_ID);
    rte_eth_dev_close(PORT_ID);
    rte_eal_cleanup();
}

static void start_port(void) {
    if (!rte_eth_dev_is_valid_port(PORT_ID))
        fail("DPDK has no port: name a device with --vdev net_af_xdp,iface=DEVICE or "
             "--vdev net_af_packet,iface=DEVICE, and run as root");
    // The af_xdp driver assumes that the buffers lie back to back. Without hugepages, a pool that
    // keeps each within a page has gaps, and its later buffers would lie outside the driver's UMEM.
    pool =
        rte_mempool_create("frames", BUFFERS, sizeof(struct rte_mbuf) + RTE_MBUF_DEFAULT_BUF_SIZE,
                           0, sizeof(struct rte_pktmbuf_pool_private), rte_pktmbuf_pool_init, NULL,
                           rte_pktmbuf_init, NULL, SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG);
    check(pool ? 0 : -rte_errno, "allocate the buffers");
    check(rte_eth_dev_configure(PORT_ID, 1, 1, &(struct rte_eth_conf){0}), "configure the port");
    check(rte_eth_rx_queue_setup(PORT_ID, 0, RING_SIZE, SOCKET_ID_ANY, NULL, pool),
          "set up the receive queue");
    check(rte_eth_tx_queue_setup(PORT_ID, 0, RING_SIZE, SOCKET_ID_ANY, NULL),
          "set up the transmit queue");
    check(rte_eth_dev_start(PORT_ID), "start the port");
    atexit(close_port);
    check(rte_eth_macaddr_get(PORT_ID, &own.mac), "read the port's MAC address");
}

void udp_open(struct in_addr own_address, struct in_addr peer_address, uint16_t peer_port) {
    own = (struct endpoint){.ip = own_address.s_addr, .port = htons(OWN_UDP_PORT)};
    peer = (struct endpoint){.ip = peer_address.s_addr, .port = htons(peer_port)};
    start_port();
    const struct rte_ether_addr broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    char ignored[UDP_MAX_PAYLOAD];
    for (int attempt = 0; attempt < ARP_ATTEMPTS; attempt++) {
        send_arp(RTE_ARP_OP_REQUEST, broadcast, peer.ip);
        for (uint64_t deadline = now_ns() + SECOND_NS; now_ns() < deadline;) {
            udp_poll(ignored);
            if (!rte_is_zero_ether_addr(&peer.mac))
                return;
        }
    }
    fail("%s does not answer ARP: the broker must be on the port's link", inet_ntoa(peer_address));
}
