package dev.ephpm.kv.command;

/** Observes the commands that one thread runs, nested ones too. It is on the hot path. */
public interface Probe {
  /** Is called before a command is run. Returns anything, which {@link #end} gets back. */
  long begin(Call call);

  /** Is called once the command has been run and its locks released, even if it is to wait. */
  void end(Call call, long begun, boolean failed);

  /** Is called when a client's command no longer waits for a key, whatever the reason. */
  void waited(Command command, long millis, boolean timedOut);
}
