package dev.ephpm.kv.cli.logging;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.IThrowableProxy;
import ch.qos.logback.classic.spi.StackTraceElementProxy;
import ch.qos.logback.core.LayoutBase;
import dev.ephpm.kv.cli.terminal.Printable;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;

/**
 * Time in UTC, level, logger, message. Only an event starts at the margin: messages are escaped and
 * stack traces indented, so no client's text can pass as a line of the log.
 */
final class LineLayout extends LayoutBase<ILoggingEvent> {
  private static final int MAX_MESSAGE_LENGTH = 4096;
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS'Z'", Locale.ROOT);

  @Override
  public String doLayout(ILoggingEvent event) {
    StringBuilder text = new StringBuilder(128);
    TIME.formatTo(LocalDateTime.ofInstant(event.getInstant(), ZoneOffset.UTC), text);
    String level = event.getLevel().toString();
    String logger = event.getLoggerName();
    text.append(' ').append(level).append(level.length() < 5 ? "  " : " ");
    text.append(logger, logger.lastIndexOf('.') + 1, logger.length()).append(": ");
    text.append(clean(String.valueOf(event.getFormattedMessage()))).append('\n');

    String lead = "\t";
    for (IThrowableProxy t = event.getThrowableProxy(); t != null; t = t.getCause()) {
      text.append(lead).append(clean(t.getClassName() + ": " + t.getMessage())).append('\n');
      StackTraceElementProxy[] frames = t.getStackTraceElementProxyArray();
      for (int i = 0; i < frames.length - t.getCommonFrames(); i++) {
        text.append("\t\t").append(clean(frames[i].getSTEAsString())).append('\n');
      }
      lead = "\tCaused by: ";
    }
    return text.toString();
  }

  private static String clean(String message) {
    return message.length() > MAX_MESSAGE_LENGTH
        ? Printable.of(message.substring(0, MAX_MESSAGE_LENGTH)) + "..."
        : Printable.of(message);
  }
}
