package io.kerncast.edge.bridge;

/** The answer to a request to subscribe. The constants go from best to worst. */
public enum SubscribeResult {
  GRANTED,
  OVER_LIMIT,
  REFUSED,
  BAD_SHARE_NAME,
  NO_ANSWER
}
