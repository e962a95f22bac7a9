package dev.ephpm.kv.script;

import dev.ephpm.kv.command.Call;
import java.util.HexFormat;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** Where {@code redis.log} goes: one line of printable text each, and only so many a second. */
final class ScriptLog {
  private static final Logger LOG = LoggerFactory.getLogger(ScriptLog.class);
  private static final List<Level> LEVELS =
      List.of(Level.TRACE, Level.DEBUG, Level.INFO, Level.WARN);
  private static final int LINES_PER_SECOND = 100;

  private long second;
  private int lines;

  void write(Call call, String sha, int level, String message) {
    if (LOG.isEnabledForLevel(LEVELS.get(level))
        && admits(call.access().store().clock().millis() / 1000)) {
      String tenant = call.session().keyspace().name();
      LOG.atLevel(LEVELS.get(level))
          .log(
              "Script {}{}: {}",
              sha,
              tenant.isEmpty() ? "" : " of " + printable(tenant),
              printable(message));
    }
  }

  private synchronized boolean admits(long now) {
    if (now != second) {
      second = now;
      lines = 0;
    }
    if (++lines == LINES_PER_SECOND + 1) {
      LOG.warn("Scripts log more than {} lines a second; the rest are dropped", LINES_PER_SECOND);
    }
    return lines <= LINES_PER_SECOND;
  }

  static String printable(String text) {
    StringBuilder out = new StringBuilder();
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (c < ' ' || c > '~' || c == '\\') {
        out.append("\\x").append(HexFormat.of().toHexDigits((byte) c));
      } else {
        out.append(c);
      }
    }
    return out.toString();
  }
}
