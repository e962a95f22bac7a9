package dev.ephpm.kv.command;

import dev.ephpm.kv.collection.MemberPrefetcher;
import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.Prefetcher;
import dev.ephpm.kv.store.ValueType;
import dev.ephpm.resp.Request;
import org.jspecify.annotations.Nullable;

/**
 * Fetches what the next requests of a pipeline will touch: their keys and, where several in a row
 * name one large collection, their members. A wrong guess costs only time.
 */
public final class Lookahead {
  private static final int MIN_RUN = 3;

  private final Access access;
  private final Prefetcher keys;
  private final MemberPrefetcher members;

  /** The access is that of the thread which will run the requests. */
  public Lookahead(Access access, int capacity) {
    this.access = access;
    this.keys = new Prefetcher(access.store(), capacity);
    this.members = new MemberPrefetcher(access.store().memberHash(), capacity);
  }

  /** Takes the requests with their commands and the hashes of their first keys. */
  public void fetch(
      Session session, Request[] requests, @Nullable Command[] commands, long[] hashes, int count) {
    keys.prefetch(session.keyspace(), session.database(), hashes, count);
    for (int from = 0, to = 1; from < count; from = to++) {
      while (to < count && hashes[to] == hashes[from]) {
        to++;
      }
      if (to - from >= MIN_RUN && mayNameMember(commands[from], requests[from])) {
        fetchMembers(session, requests, from, to, hashes[from]);
      }
    }
  }

  private static boolean mayNameMember(@Nullable Command command, Request request) {
    return command != null
        && command.is(Flags.FAST)
        && command.keys().first() == 1
        && request.count() > 2;
  }

  private void fetchMembers(Session session, Request[] requests, int from, int to, long hash) {
    access.use(session.keyspace());
    if (!access.lock(access.store().shardBit(hash))) {
      return;
    }
    try {
      Request first = requests[from];
      Entry entry =
          access.entry(session.database(), first.buffer(), first.offset(1), first.length(1), hash);
      if (MemberPrefetcher.paysFor(entry)) {
        // In a sorted set's commands, the member comes after the score.
        boolean last = entry.type() == ValueType.ZSET;
        for (int i = from; i < to; i++) {
          Request request = requests[i];
          int member = last ? request.count() - 1 : Math.min(2, request.count() - 1);
          members.add(request.buffer(), request.offset(member), request.length(member));
        }
        members.prefetch(entry);
      }
    } finally {
      access.unlock();
    }
  }
}
