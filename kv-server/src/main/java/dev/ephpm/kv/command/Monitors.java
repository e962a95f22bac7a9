package dev.ephpm.kv.command;

import dev.ephpm.resp.Request;
import dev.ephpm.resp.RespWriter;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CopyOnWriteArrayList;

/** The sessions that have sent {@code MONITOR}. Each sees the commands of its own keyspace. */
public final class Monitors {
  private static final int LONGEST_LINE = 1 << 20;

  private final List<Session> sessions = new CopyOnWriteArrayList<>();
  private volatile boolean any;

  Monitors() {}

  public void add(Session session) {
    session.state(Subscription.class, () -> new Subscription(session));
  }

  void show(Call call) {
    if (any && !call.command.is(Flags.ADMIN)) {
      byte[] frame = null;
      for (Session monitor : sessions) {
        if (monitor.keyspace() == call.session.keyspace() && monitor != call.session) {
          frame = frame != null ? frame : frame(call);
          monitor.peer().push(frame, monitor::isMonitoring);
        }
      }
    }
  }

  private synchronized void update(Session session, boolean monitoring) {
    session.monitoring(monitoring);
    if (monitoring) {
      sessions.add(session);
    } else {
      sessions.remove(session);
    }
    any = !sessions.isEmpty();
  }

  private static byte[] frame(Call call) {
    Instant now = call.access().store().clock().instant();
    Call outer = call.outer();
    boolean scripted = outer != null && outer.command.is(Flags.SCRIPT);
    StringBuilder line =
        new StringBuilder(
            String.format(
                Locale.ROOT,
                "%d.%06d [%d %s]",
                now.getEpochSecond(),
                now.toEpochMilli() % 1000 * 1000,
                call.session.database(),
                scripted ? "lua" : call.session.peer().address()));
    Request request = call.request;
    for (int i = 0; i < request.count() && line.length() < LONGEST_LINE; i++) {
      quote(i > 0 && call.command.is(Flags.SECRET) ? "(redacted)" : request.text(i), line);
    }
    RespWriter frame = new RespWriter(2);
    frame.simple(line.toString());
    return frame.toByteArray();
  }

  private static void quote(String text, StringBuilder line) {
    line.append(" \"");
    for (int i = 0; i < text.length() && line.length() < LONGEST_LINE; i++) {
      char c = text.charAt(i);
      int escape = "\\\"\n\r\t\7\b".indexOf(c);
      if (escape >= 0) {
        line.append('\\').append("\\\"nrtab".charAt(escape));
      } else if (c < ' ' || c > '~') {
        line.append("\\x")
            .append(Character.forDigit(c >> 4, 16))
            .append(Character.forDigit(c & 15, 16));
      } else {
        line.append(c);
      }
    }
    line.append('"');
  }

  private final class Subscription implements Session.State {
    private final Session session;

    Subscription(Session session) {
      this.session = session;
      update(session, true);
    }

    @Override
    public void end() {
      update(session, false);
    }
  }
}
