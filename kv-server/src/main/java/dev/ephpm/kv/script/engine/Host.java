package dev.ephpm.kv.script.engine;

import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.resp.Reply;
import dev.ephpm.resp.Request;

/** What a running script needs from the server. */
public interface Host extends Meter.Supervisor {
  /** Whether the script's user may run a command. */
  enum Permission {
    GRANTED,
    DENIED,
    NO_SUCH_COMMAND
  }

  /**
   * Runs a command of {@code redis.call}. The request is valid only until this returns.
   *
   * @param deep whether the script has used much of the Java stack to get here
   */
  void call(Request request, Reply reply, boolean deep);

  Permission permission(Request request);

  /** Takes a line of {@code redis.log}; the levels run from 0, debug, to 3, warning. */
  void log(int level, String message);

  /** Whether the run may yet be abandoned and repeated, so that its replies must be kept. */
  boolean mayRestart();
}
