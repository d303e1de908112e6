/**
 * Reads resources from YAML files for the standalone agent, and checks them as an API server would:
 * against the CRDs' own schemas.
 */
@NullMarked
package io.kerncast.agent.source.manifest;

import org.jspecify.annotations.NullMarked;
