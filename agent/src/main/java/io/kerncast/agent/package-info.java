/** The agent's commands and its Quarkus application. */
@NullMarked
package io.kerncast.agent;

import org.jspecify.annotations.NullMarked;
