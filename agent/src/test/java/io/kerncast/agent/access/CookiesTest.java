package io.kerncast.agent.access;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.net.Endpoints;
import java.net.InetSocketAddress;
import org.junit.jupiter.api.Test;

class CookiesTest {
  private static final InetSocketAddress CLIENT = Endpoints.parse("10.0.0.2:9");

  @Test
  void aCookieServesOneEndpointAtOneAgentUntilTheNextPeriodEnds() {
    Cookies cookies = new Cookies();
    String cookie = cookies.issue(CLIENT, Cookies.PERIOD_NANOS - 1);

    assertThat(cookies.isValid(cookie, CLIENT, 2 * Cookies.PERIOD_NANOS - 1)).isTrue();
    assertThat(cookies.isValid(cookie, CLIENT, 2 * Cookies.PERIOD_NANOS)).isFalse();
    assertThat(cookies.isValid(cookie, Endpoints.parse("10.0.0.2:10"), 0)).isFalse();
    assertThat(cookies.isValid(cookie, Endpoints.parse("10.0.0.3:9"), 0)).isFalse();
    assertThat(cookies.isValid("", CLIENT, 0)).isFalse();
    assertThat(new Cookies().isValid(cookie, CLIENT, 0)).isFalse();
  }
}
