package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class HandoffTokensTest {
  @Test
  void aRetiredReceiptIsForgottenAfterAWhileAndOneInUseNever() {
    HandoffTokens handoffTokens = new HandoffTokens();
    RecipientList recipientList = new RecipientList(List.of(), 0);
    long inUse = handoffTokens.issue(recipientList);
    long retired = handoffTokens.issue(recipientList);
    handoffTokens.retire(retired);
    for (int i = 0; i < 30; i++) {
      handoffTokens.tick();
    }
    assertThat(handoffTokens.redeem(retired)).containsSame(recipientList);
    handoffTokens.tick();
    assertThat(handoffTokens.redeem(retired)).isEmpty();
    assertThat(handoffTokens.redeem(inUse)).containsSame(recipientList);
  }
}
