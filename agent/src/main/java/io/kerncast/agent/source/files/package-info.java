/** Resources from manifest files, for an agent without Kubernetes. */
@NullMarked
package io.kerncast.agent.source.files;

import org.jspecify.annotations.NullMarked;
