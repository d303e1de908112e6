/** Where a Service's port leads, be it known from the API or from a file. */
@NullMarked
package io.kerncast.agent.source.services;

import org.jspecify.annotations.NullMarked;
