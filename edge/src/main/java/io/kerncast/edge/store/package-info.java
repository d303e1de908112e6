/** Keeps sessions, queues and retained messages on disk, so that they survive a restart. */
@NullMarked
package io.kerncast.edge.store;

import org.jspecify.annotations.NullMarked;
