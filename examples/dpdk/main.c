// Publishes or subscribes through a Kerncast broker from a DPDK port, with no UDP socket.
#include "client.h"
#include "process.h"
#include "roundtrip.h"
#include "udp.h"

#include <arpa/inet.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char USAGE[] =
    "usage: kerncast-dpdk EAL_OPTION... -- OWN_ADDRESS BROKER_ADDRESS PORT COMMAND\n"
    "commands: pub TOPIC MESSAGE | sub FILTER LEASE_SECONDS | echo | ping BYTES PER_SECOND COUNT";

static long in_range(const char *name, const char *text, long minimum, long maximum) {
    char *rest;
    long parsed = strtol(text, &rest, 10);
    if (*rest != '\0' || parsed < minimum || parsed > maximum)
        fail("%s must be from %ld to %ld", name, minimum, maximum);
    return parsed;
}

static struct in_addr ipv4(const char *text) {
    struct in_addr address;
    if (inet_pton(AF_INET, text, &address) != 1)
        fail("%s is not an IPv4 address", text);
    return address;
}

static void open_port(char **words) {
    udp_open(ipv4(words[0]), ipv4(words[1]), in_range("PORT", words[2], 1, 65535));
    catch_stop_signals();
}

static void print_messages(const char *filter, int lease) {
    client_subscribe(filter, lease);
    for (struct message message; !stopping;) {
        if (client_poll(&message)) {
            printf("%s ", message.topic);
            fwrite(message.bytes, 1, message.length, stdout);
            putchar('\n');
            fflush(stdout);
        }
    }
    client_unsubscribe();
}

int main(int argc, char **argv) {
    if (argc == 1)
        fail("%s", USAGE);
    int eal_words = rte_eal_init(argc, argv);
    if (eal_words < 0)
        fail("cannot start DPDK: %s", rte_strerror(rte_errno));
    char **words = argv + eal_words + 1;
    int count = argc - eal_words - 1;
    if (count == 6 && strcmp(words[3], "pub") == 0) {
        open_port(words);
        client_register(words[4]);
        client_publish(words[4], words[5], strlen(words[5]));
    } else if (count == 6 && strcmp(words[3], "sub") == 0) {
        long lease = in_range("LEASE_SECONDS", words[5], 1, 86400);
        open_port(words);
        print_messages(words[4], lease);
    } else if (count == 4 && strcmp(words[3], "echo") == 0) {
        open_port(words);
        roundtrip_echo();
    } else if (count == 7 && strcmp(words[3], "ping") == 0) {
        long bytes = in_range("BYTES", words[4], 16, 1440);
        long per_second = in_range("PER_SECOND", words[5], 1, 100000);
        long pings = in_range("COUNT", words[6], 1, 100000000);
        open_port(words);
        roundtrip_ping(bytes, per_second, pings);
    } else {
        fail("%s", USAGE);
    }
    return 0;
}
