package dev.ephpm.kv.script.engine;

/** Refuses or ends a script with an error reply. No {@code pcall} catches it. */
public final class ScriptException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final String reply;

  public ScriptException(String reply) {
    super(reply, null, false, false);
    this.reply = reply;
  }

  public static ScriptException outOfMemory(long limit) {
    return new ScriptException("ERR Script exceeded its memory limit of " + (limit >> 20) + " MB");
  }

  /** The text of the reply, starting with its code. */
  public String reply() {
    return reply;
  }
}
