package dev.ephpm.kv.command;

/** Decides where a command runs. A node on its own has none. */
public interface Router {
  /**
   * Sees each admitted command, on its session's loop and with nothing locked, and again whenever
   * one that had to wait is tried anew.
   *
   * @return false to let it run here; true having replied, {@linkplain Call#defer deferred} the
   *     reply, or passed the call to {@link Dispatcher#execute}
   * @throws CommandException to refuse it
   */
  boolean route(Call call);

  /**
   * Sees each command of a transaction or script, on the thread that runs it.
   *
   * @return false to let it run; true having replied
   */
  default boolean routeNested(Call call) {
    return false;
  }
}
