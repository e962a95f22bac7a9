package dev.ephpm.kv.script;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Policy;
import dev.ephpm.kv.script.engine.Script;
import dev.ephpm.kv.store.Keyspace;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Each tenant's compiled scripts, bounded for one tenant and for all.
 *
 * <p>Room is made before a script is added, since Caffeine might otherwise turn the newcomer away,
 * and {@code EVALSHA} would fail right after {@code SCRIPT LOAD}. The largest cache pays, so one
 * tenant's flood costs the others nothing. Within it, scripts that came by {@code EVAL} go first:
 * their clients send the text anyway.
 */
final class ScriptCache {
  private final long tenantBytes;
  private final long totalBytes;
  private final Map<Keyspace, Shelves> tenants = new ConcurrentHashMap<>();
  private long usedBytes;

  ScriptCache(long tenantBytes, long totalBytes) {
    this.tenantBytes = tenantBytes;
    this.totalBytes = totalBytes;
  }

  @Nullable Script find(Keyspace keyspace, String sha) {
    Shelves shelves = tenants.get(keyspace);
    if (shelves == null) {
      return null;
    }
    Script script = shelves.evaluated.scripts.getIfPresent(sha);
    return script != null ? script : shelves.loaded.scripts.getIfPresent(sha);
  }

  /** Adds a script, unless it is too large for any cache. */
  synchronized boolean add(Keyspace keyspace, Script script, boolean loaded) {
    long bytes = script.footprint();
    if (bytes > tenantBytes) {
      return false;
    }
    Shelves shelves = tenants.computeIfAbsent(keyspace, unused -> new Shelves());
    if (shelves.loaded.scripts.getIfPresent(script.sha()) != null) {
      return true;
    }
    while (shelves.bytes() + bytes > tenantBytes) {
      shelves.dropOne();
    }
    while (usedBytes + bytes > totalBytes) {
      Collections.max(tenants.values(), Comparator.comparingLong(Shelves::bytes)).dropOne();
    }
    (loaded ? shelves.loaded : shelves.evaluated).put(script);
    if (loaded) {
      shelves.evaluated.remove(script.sha());
    }
    return true;
  }

  synchronized void flush(Keyspace keyspace) {
    Shelves shelves = tenants.remove(keyspace);
    usedBytes -= shelves == null ? 0 : shelves.bytes();
  }

  synchronized long bytes(Keyspace keyspace) {
    Shelves shelves = tenants.get(keyspace);
    return shelves == null ? 0 : shelves.bytes();
  }

  /** Lists the scripts without counting as a use of them. */
  List<Script> all(Keyspace keyspace) {
    Shelves shelves = tenants.get(keyspace);
    return shelves == null
        ? List.of()
        : Stream.of(shelves.loaded, shelves.evaluated)
            .flatMap(shelf -> shelf.scripts.asMap().values().stream())
            .toList();
  }

  private final class Shelves {
    final Shelf loaded = new Shelf();
    final Shelf evaluated = new Shelf();

    long bytes() {
      return loaded.bytes + evaluated.bytes;
    }

    /** Evaluated scripts keep a quarter, or old loaded ones would crowd them out for good. */
    void dropOne() {
      (evaluated.bytes > bytes() / 4 ? evaluated : loaded).dropColdest();
    }
  }

  private final class Shelf {
    final Cache<String, Script> scripts =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(tenantBytes)
            .weigher((String sha, Script script) -> (int) script.footprint())
            .build();
    long bytes;

    void put(Script script) {
      if (scripts.asMap().putIfAbsent(script.sha(), script) == null) {
        charge(script.footprint());
      }
    }

    void remove(String sha) {
      Script removed = scripts.asMap().remove(sha);
      charge(removed == null ? 0 : -removed.footprint());
    }

    void dropColdest() {
      Policy.Eviction<String, Script> eviction = scripts.policy().eviction().orElseThrow();
      remove(eviction.coldest(1).keySet().iterator().next());
    }

    private void charge(long delta) {
      bytes += delta;
      usedBytes += delta;
    }
  }
}
