/**
 * The client library; start at {@link io.kerncast.client.KerncastClient}. The API is this package
 * and {@link io.kerncast.client.wire.Verb}. The rest of the subpackages is internal, and may change
 * in any release.
 */
@NullMarked
package io.kerncast.client;

import org.jspecify.annotations.NullMarked;
