package dev.ephpm.kv.script.engine;

import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.resp.Reply;
import dev.ephpm.resp.Request;

/** What a running script needs from the server. */
public interface Host extends Meter.Supervisor {
  /**
   * Runs a command of {@code redis.call}. The request is valid only until this returns.
   *
   * @param deep whether the script has used much of the Java stack to get here
   */
  void call(Request request, Reply reply, boolean deep);

  /** Whether the request names a command that exists, with a fitting number of arguments. */
  boolean knows(Request request);

  /** Takes a line of {@code redis.log}; the levels run from 0, debug, to 3, warning. */
  void log(int level, String message);

  /** Whether the run may yet be abandoned and repeated, so that its replies must be kept. */
  boolean mayRestart();
}
