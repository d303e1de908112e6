/**
 * Real Kubernetes with two nodes, in namespaces on this machine.
 *
 * <p>This package uses the JDK alone and is run straight from its sources, so a cluster can be
 * taken down even when the product does not compile.
 */
@org.jspecify.annotations.NullMarked
package io.kerncast.e2e.cluster;
