package dev.ephpm.kv.store.memory;

/** A write does not fit in memory. The key that it was for is unchanged. */
public final class OutOfRoomException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public OutOfRoomException(String message) {
    super(message, null, false, false);
  }
}
