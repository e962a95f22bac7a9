package dev.ephpm.kv.tenant;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import org.jspecify.annotations.Nullable;

/** Checks logins. Passwords are compared in a time that depends only on what the client sent. */
public final class Logins {
  /** The name of the operator's keyspace. */
  public static final String OPERATOR = "";

  /** The operator's user name. */
  public static final String DEFAULT_USER = "default";

  private static final int LONGEST_HOST = 253;

  private final byte @Nullable [] password;
  private final @Nullable String secret;

  /** Either may be missing: the operator's password, and the secret that turns tenants on. */
  public Logins(@Nullable String password, @Nullable String secret) {
    this.password = password == null ? null : password.getBytes(UTF_8);
    this.secret = secret;
  }

  /** Whether a connection must log in before anything else. */
  public boolean required() {
    return password != null || secret != null;
  }

  /** Returns the name of the keyspace that a login opens, or null if it is wrong. */
  public @Nullable String check(String user, byte[] given) {
    if (user.equals(DEFAULT_USER)) {
      boolean right = password == null ? !required() : MessageDigest.isEqual(given, password);
      return right ? OPERATOR : null;
    }
    String host = TenantPasswords.normalize(user);
    if (secret == null || host.isEmpty() || host.length() > LONGEST_HOST) {
      return null;
    }
    byte[] expected = TenantPasswords.ofNormalized(secret, host).getBytes(UTF_8);
    return MessageDigest.isEqual(given, expected) ? host : null;
  }
}
