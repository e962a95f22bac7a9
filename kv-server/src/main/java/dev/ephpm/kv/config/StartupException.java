package dev.ephpm.kv.config;

/** Why the daemon cannot start. The message is one line, and is all that the operator is shown. */
public class StartupException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public StartupException(String message) {
    super(message);
  }

  public StartupException(String message, Throwable cause) {
    super(message, cause);
  }
}
