/** The Topics' rules, and who has won each name, channel and port. */
@NullMarked
package io.kerncast.agent.catalog;

import org.jspecify.annotations.NullMarked;
