/** Hosts made of namespaces, with no route out, and agents that run on them. */
@NullMarked
package io.kerncast.lab;

import org.jspecify.annotations.NullMarked;
