/** The reconcilers, their dependent resources and their event sources, on the Java Operator SDK. */
@NullMarked
package io.kerncast.operator.controller;

import org.jspecify.annotations.NullMarked;
