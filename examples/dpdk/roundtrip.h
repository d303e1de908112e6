// The two ends of a round trip through the broker, on the topics ping and pong.
#pragma once

#include <stddef.h>
#include <stdint.h>

// Publishes each ping back, until a signal comes.
void roundtrip_echo(void);

// Sends pings of at least 16 bytes at a fixed rate, and prints a summary of their round trips.
void roundtrip_ping(size_t bytes, uint64_t per_second, uint64_t count);
