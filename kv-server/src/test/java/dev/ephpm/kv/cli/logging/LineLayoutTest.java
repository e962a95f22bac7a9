package dev.ephpm.kv.cli.logging;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.LoggingEvent;
import java.time.Instant;
import org.junit.jupiter.api.Test;

class LineLayoutTest {
  private static String layOut(String argument, Throwable thrown) {
    var logger = new LoggerContext().getLogger("dev.ephpm.kv.net.Listener");
    var event =
        new LoggingEvent("", logger, Level.WARN, "client {}", thrown, new Object[] {argument});
    event.setInstant(Instant.parse("2030-01-02T03:04:05Z"));
    return new LineLayout().doLayout(event);
  }

  @Test
  void aClientsTextCannotStartALineOrCommandTheTerminal() {
    assertThat(layOut("é\r\nINFO forged\u001b[2J\u2028\u0085", null))
        .isEqualTo(
            "2030-01-02T03:04:05.000Z WARN  Listener: client é\\r\\nINFO forged\\u001b[2J\\u2028\\u0085\n");
  }

  @Test
  void norCanAnExceptionsMessage() {
    String text =
        layOut("x", new IllegalStateException("a\nforged", new ArithmeticException("b\nforged")));

    assertThat(text.lines().skip(1)).allMatch(line -> line.startsWith("\t"));
    assertThat(text)
        .contains("\tCaused by: java.lang.ArithmeticException: b\\nforged\n", "at dev.ephpm");
  }

  @Test
  void aLongMessageIsCut() {
    assertThat(layOut("x".repeat(100_000), null)).hasSizeLessThan(5_000).endsWith("x...\n");
  }
}
