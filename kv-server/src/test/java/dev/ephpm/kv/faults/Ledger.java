package dev.ephpm.kv.faults;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** A list that everybody appends to, until it is large: each entry stays where it was put, once. */
final class Ledger implements Activity {
  private final Promise promise;
  private final String key;
  private final AtomicLong sent = new AtomicLong();
  private final Map<String, Integer> places = new ConcurrentHashMap<>();

  Ledger(Promise promise, String key) {
    this.promise = promise;
    this.key = key;
  }

  @Override
  public void step(Caller caller) throws UnknownOutcome {
    String entry = caller.name + " wrote entry " + sent.incrementAndGet();
    int place = (int) caller.call("RPUSH", key, entry).integer() - 1;
    places.put(entry, place);
    String found = caller.call("LINDEX", key, place).text();
    caller.expect(
        found.equals(entry) || !promise.keepsWrites(), key + " has " + found + " for " + entry);
  }

  @Override
  public void audit(Caller caller) throws UnknownOutcome {
    List<String> entries = caller.call("LRANGE", key, 0, -1).texts();
    caller.expect(Set.copyOf(entries).size() == entries.size(), key + " has an entry twice");
    if (promise.keepsWrites()) {
      places.forEach(
          (entry, place) ->
              caller.expect(
                  place < entries.size() && entries.get(place).equals(entry),
                  key + " lacks, at " + place + ", " + entry));
    }
  }
}
