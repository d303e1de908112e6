/** Resolves a Service's port to endpoints, for both the API and manifest files. */
@NullMarked
package io.kerncast.agent.source.services;

import org.jspecify.annotations.NullMarked;
