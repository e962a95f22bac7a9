package dev.ephpm.resp;

/** A reply does not fit in what its writer may hold. */
public final class ReplyTooLargeException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  ReplyTooLargeException() {
    super("the reply is too large", null, false, false);
  }
}
