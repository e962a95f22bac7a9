package dev.ephpm.resp;

/** The bytes are not RESP. The stream cannot be resynchronised, so its connection must close. */
public final class ProtocolException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final String reason;
  private final boolean http;

  ProtocolException(String reason) {
    this(reason, false);
  }

  ProtocolException(String reason, boolean http) {
    super("Protocol error: " + reason, null, false, false);
    this.reason = reason;
    this.http = http;
  }

  /** The error reply that tells the client. */
  public String reply() {
    return "ERR Protocol error: " + reason;
  }

  /** Whether the peer spoke HTTP, as a browser does when a web page aims it at this port. */
  public boolean isHttp() {
    return http;
  }
}
