package dev.ephpm.kv.cli.terminal;

/** Ends a subcommand with one line on standard error and an exit code. */
public final class Failure extends RuntimeException {
  /** The work was not done, or the answer is no. */
  public static final int FAILED = 1;

  /** The command line is wrong. */
  public static final int USAGE = 2;

  /** A server could not be reached, or refused a command. */
  public static final int SERVER = 3;

  private static final long serialVersionUID = 1L;

  private final int exitCode;

  public Failure(int exitCode, String message) {
    super(message);
    this.exitCode = exitCode;
  }

  public int exitCode() {
    return exitCode;
  }
}
