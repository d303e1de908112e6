/**
 * The resources of kerncast.io. A spec's constructor fills in the defaults that its schema
 * declares, so an object reads the same whether it came from an API server or from a file.
 */
@NullMarked
package io.kerncast.crds;

import org.jspecify.annotations.NullMarked;
