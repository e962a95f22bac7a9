package dev.ephpm.kv.metrics;

import dev.ephpm.kv.metrics.Census.Share;
import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.Keyspace;
import dev.ephpm.kv.store.Scanner;
import dev.ephpm.kv.store.Store;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.random.RandomGenerator;

/**
 * One taking of the {@link Census}. A small store is read whole. In a large one, a fixed number of
 * visits is spread over the databases in proportion to their keys, and each reads a few keys at a
 * random place; keys lie in the order of their hashes, so neighbours have nothing in common.
 */
final class Survey {
  private static final int KEYS_READ = 8192;
  private static final int VISITS = 256;
  private static final int SLOTS_A_STEP = 64;
  private static final int STEPS_A_TURN = 4;

  /** A walk from a cursor, until it has met enough keys, which stand for that many. */
  private record Visit(
      Keyspace keyspace, int database, long cursor, long enough, double standsFor) {}

  private final Access access;
  private final Store store;
  private final Scanner scanner;
  private final Patterns patterns;
  private final KeyDigest digest;
  private final long now;
  private final Queue<Visit> visits = new ArrayDeque<>();
  private final Map<KeyPattern, Share> found = new HashMap<>();
  private final Map<String, Share> shares = new HashMap<>();
  private final CompletableFuture<Map<String, Share>> result = new CompletableFuture<>();
  private long cursor;
  private long keysFound;

  Survey(Access access, Patterns patterns, KeyDigest digest, RandomGenerator random, long now) {
    this.access = access;
    this.store = access.store();
    this.scanner = new Scanner(access);
    this.patterns = patterns;
    this.digest = digest;
    this.now = now;
    plan(random);
  }

  CompletableFuture<Map<String, Share>> start(Executor thread) {
    thread.execute(() -> proceed(thread));
    return result;
  }

  private void proceed(Executor thread) {
    try {
      for (int i = 0; i < STEPS_A_TURN && !visits.isEmpty(); i++) {
        step();
      }
      if (visits.isEmpty()) {
        result.complete(withinUsedBytes());
      } else {
        thread.execute(() -> proceed(thread));
      }
    } catch (RuntimeException e) {
      result.completeExceptionally(e);
    }
  }

  private void plan(RandomGenerator random) {
    List<Visit> whole = new ArrayList<>();
    for (Keyspace keyspace : store.keyspaces()) {
      for (int database = 0; database < store.databases(); database++) {
        long keys = keyspace.keys(database);
        if (keys > 0) {
          whole.add(new Visit(keyspace, database, 0, KEYS_READ, keys));
        }
      }
    }
    double total = whole.stream().mapToDouble(Visit::standsFor).sum();
    if (total <= KEYS_READ) {
      visits.addAll(whole);
      return;
    }
    double stride = total / VISITS;
    double next = stride * random.nextDouble();
    for (Visit each : whole) {
      for (; next < each.standsFor(); next += stride) {
        // A small database is read from its start, or the walk might end before it met a key.
        long from = each.standsFor() < VISITS ? 0 : scanner.cursorAt(random.nextDouble());
        visits.add(new Visit(each.keyspace(), each.database(), from, KEYS_READ / VISITS, stride));
      }
      next -= each.standsFor();
    }
  }

  private void step() {
    Visit visit = visits.element();
    cursor = cursor == 0 ? visit.cursor() : cursor;
    access.use(visit.keyspace());
    access.tick();
    // While a script holds the keyspace the visit ends early; waiting would hold up the thread.
    boolean open = access.lock(scanner.shardBit(cursor));
    if (open) {
      try {
        cursor = scanner.step(visit.database(), cursor, SLOTS_A_STEP, this::count);
      } finally {
        access.unlock();
      }
    }
    if (!open || cursor == 0 || keysFound >= visit.enough()) {
      double factor = visit.standsFor() / Math.max(1, keysFound);
      found.forEach(
          (pattern, share) ->
              shares.merge(pattern.name(), share.times(factor, factor), Share::plus));
      found.clear();
      visits.remove();
      keysFound = 0;
      cursor = 0;
    }
  }

  private void count(Entry entry) {
    PatternText text = digest.of(entry.keyBuffer(), entry.keyOffset(), entry.keyLength());
    found.merge(patterns.observe(text, now), new Share(1, entry.memoryUsage()), Share::plus);
    keysFound++;
  }

  /** One very large key in a sample would count many times over. */
  private Map<String, Share> withinUsedBytes() {
    double bytes = shares.values().stream().mapToDouble(Share::bytes).sum();
    double factor = Math.min(1, store.usedBytes() / Math.max(1, bytes));
    shares.replaceAll((name, share) -> share.times(1, factor));
    return shares;
  }
}
