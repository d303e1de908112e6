package io.kerncast.agent.routing;

/**
 * Notices that most of a topic's publishes reach the agent's socket although the programs have a
 * route for it. A socket publish raises a bounded score and a program's publish lowers it, so a
 * stray publish changes no status.
 */
final class HookBypass {
  private static final int MAX_SCORE = 16;

  private long seenInKernel;
  private int score;
  private boolean bypassed;

  /** Each method takes the number of publishes that the programs have served so far. */
  void onSocketPublish(long inKernel) {
    catchUp(inKernel);
    score = Math.min(MAX_SCORE, score + 1);
    bypassed |= score == MAX_SCORE;
  }

  boolean isBypassed(long inKernel) {
    catchUp(inKernel);
    return bypassed;
  }

  private void catchUp(long inKernel) {
    score = Math.clamp(score - (inKernel - seenInKernel), 0, MAX_SCORE);
    seenInKernel = inKernel;
    bypassed &= score > 0;
  }
}
