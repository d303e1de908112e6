/** The fixed broker of an agent that is started without manifests, outside a pod. */
@NullMarked
package io.kerncast.agent.source.trial;

import org.jspecify.annotations.NullMarked;
