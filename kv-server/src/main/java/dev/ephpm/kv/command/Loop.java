package dev.ephpm.kv.command;

import java.util.concurrent.Future;

/** A thread that runs commands. Each session belongs to one, and only that one touches it. */
public interface Loop {
  /** The thread's own context, for use on it and between commands. */
  Call call();

  /** Runs a task on the thread, later and in order. Any thread may ask. */
  void execute(Runnable task);

  Future<?> schedule(Runnable task, long delayMillis);
}
