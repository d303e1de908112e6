/** What the mesh costs, as nodes and topics grow. */
@NullMarked
package io.kerncast.bench.mesh;

import org.jspecify.annotations.NullMarked;
