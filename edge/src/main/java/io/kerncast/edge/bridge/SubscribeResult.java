package io.kerncast.edge.bridge;

/** The answer to a request to subscribe. The constants go from best to worst. */
public enum SubscribeResult {
  GRANTED,
  OVER_LIMIT,
  REFUSED,
  NO_ANSWER
}
