/** The broker's sockets: requests, replies, ICMP errors, and the path that needs no BPF. */
@NullMarked
package io.kerncast.agent.socket;

import org.jspecify.annotations.NullMarked;
