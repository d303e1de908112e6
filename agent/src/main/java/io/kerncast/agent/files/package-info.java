/** Resources from manifest files, for an agent without Kubernetes. */
@NullMarked
package io.kerncast.agent.files;

import org.jspecify.annotations.NullMarked;
