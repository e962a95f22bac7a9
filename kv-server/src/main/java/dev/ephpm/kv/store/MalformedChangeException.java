package dev.ephpm.kv.store;

/** Bytes that should hold a change, or a value inside one, do not. */
public final class MalformedChangeException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public MalformedChangeException(String message) {
    super(message);
  }
}
