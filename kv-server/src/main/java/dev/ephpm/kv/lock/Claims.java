package dev.ephpm.kv.lock;

import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.store.Keyspace;
import dev.ephpm.resp.Request;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.function.BiConsumer;

/**
 * The locks that one connection has asked for and not given back. The store alone says which of
 * them it holds; releasing one that it does not hold changes nothing.
 */
final class Claims implements Session.State {
  /** Beyond this many, the oldest claim is forgotten and its lock left to its lease. */
  static final int MAX_CLAIMS = 256;

  private static final int CLAIM_OVERHEAD = 256;

  private record Claim(int database, String key, String lock, String token) {
    static Claim of(int database, Request request) {
      return new Claim(
          database,
          request.text(SessionLocks.KEY),
          request.text(SessionLocks.LOCK),
          request.text(SessionLocks.TOKEN));
    }

    long bytes() {
      return (long) CLAIM_OVERHEAD + key.length() + lock.length() + token.length();
    }
  }

  private final Session session;
  private final Keyspace keyspace;
  private final BiConsumer<Session, Request> submit;
  private final Set<Claim> claims = new LinkedHashSet<>();

  /** {@code submit} runs a request in a detached session. */
  Claims(Session session, BiConsumer<Session, Request> submit) {
    this.session = session;
    this.keyspace = session.keyspace();
    this.submit = submit;
  }

  void add(int database, Request request) {
    Claim claim = Claim.of(database, request);
    if (claims.contains(claim)) {
      return;
    }
    session.peer().hold(claim.bytes());
    claims.add(claim);
    if (claims.size() > MAX_CLAIMS) {
      forget(claims.iterator().next());
    }
  }

  void remove(int database, Request request) {
    forget(Claim.of(database, request));
  }

  @Override
  public void end() {
    for (Claim claim : claims) {
      session.peer().hold(-claim.bytes());
      submit.accept(
          Session.detached(session.loop(), keyspace, claim.database(), 2),
          Request.of(SessionLocks.UNLOCK_COMMAND, claim.key(), claim.lock(), claim.token()));
    }
    claims.clear();
  }

  private void forget(Claim claim) {
    if (claims.remove(claim)) {
      session.peer().hold(-claim.bytes());
    }
  }
}
