/**
 * The client library; start at {@link io.kerncast.client.KerncastClient}. This package is the API.
 * Those below it may change in any release.
 */
@NullMarked
package io.kerncast.client;

import org.jspecify.annotations.NullMarked;
