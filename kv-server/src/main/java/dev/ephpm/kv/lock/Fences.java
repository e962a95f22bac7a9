package dev.ephpm.kv.lock;

import dev.ephpm.kv.store.Entry;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.HexFormat;

/**
 * Lets a holder whose lock has ended prove that the session is still as it read it.
 *
 * <p>A fence is {@code <run>:<state>}: the run of the daemon that issued it, and a digest of the
 * payload. The client keeps it, so it needs no memory here, and any node can check it.
 */
final class Fences {
  private static final String ABSENT = "-";
  private static final int DIGEST_BYTES = 16;

  private final String run = HexFormat.of().toHexDigits(new SecureRandom().nextLong()) + ":";
  private final ThreadLocal<MessageDigest> digests = ThreadLocal.withInitial(Fences::newDigest);
  private final boolean startedEmpty;

  Fences(boolean startedEmpty) {
    this.startedEmpty = startedEmpty;
  }

  String of(Entry session) {
    return run + state(session);
  }

  boolean stillHolds(String fence, Entry session) {
    int colon = fence.indexOf(':');
    if (colon < 0) {
      return false;
    }
    // A session that vanished was logged out and must stay so, unless a restart is what took it.
    boolean lostInRestart = startedEmpty && !session.exists() && !fence.startsWith(run);
    return lostInRestart || fence.substring(colon + 1).equals(state(session));
  }

  private String state(Entry session) {
    return session.exists()
        ? HexFormat.of().formatHex(digests.get().digest(session.bytes()), 0, DIGEST_BYTES)
        : ABSENT;
  }

  private static MessageDigest newDigest() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every Java platform has SHA-256", e);
    }
  }
}
