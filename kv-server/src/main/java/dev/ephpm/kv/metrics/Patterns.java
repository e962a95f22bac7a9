package dev.ephpm.kv.metrics;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The key patterns that are tracked, up to a bound, and one more that stands for all the rest.
 *
 * <p>Half of the places go to the first comers. After that a pattern must earn its place by coming
 * back: it is counted in a small table of candidates, where each stranger that lands on its slot
 * takes one off, so patterns that are seen once cancel out. When no place is free it must also be
 * twice as hot as the pattern that it replaces. Heat halves each minute.
 */
public final class Patterns {
  /** No pattern of a key is spelled like this, as they all have a question mark. */
  static final String OTHER = "(other)";

  private static final int CANDIDATE_BITS = 10;
  private static final int SIGHTINGS = 8;
  private static final int VICTIMS_COMPARED = 32;
  private static final long HALF_LIFE_NANOS = 60_000_000_000L;

  private final int capacity;
  private final Map<PatternText, KeyPattern> byText = new ConcurrentHashMap<>();
  private final KeyPattern other;

  // Held only to admit. A thread that finds it taken counts its sample with the rest.
  private final ReentrantLock admission = new ReentrantLock();
  private final List<KeyPattern> places = new ArrayList<>();
  private final int[] candidates = new int[1 << CANDIDATE_BITS];
  private final int[] sightings = new int[1 << CANDIDATE_BITS];
  private int hand;
  private long cooledAt;

  Patterns(int capacity, long now) {
    this.capacity = capacity;
    this.cooledAt = now;
    PatternText text = new PatternText(OTHER.length());
    text.append(OTHER.getBytes(US_ASCII), 0, OTHER.length());
    this.other = new KeyPattern(text);
  }

  /** How many are tracked. */
  public int size() {
    return byText.size();
  }

  /** The tracked ones, each name once, and last the one for the rest. */
  public List<KeyPattern> all() {
    List<KeyPattern> all = new ArrayList<>(new HashMap<>(byText).values());
    all.add(other);
    return all;
  }

  /** Notes that a pattern was seen, and returns where to count it. */
  KeyPattern observe(PatternText text, long now) {
    KeyPattern pattern = byText.get(text);
    if (pattern == null && admission.tryLock()) {
      try {
        pattern = admit(text, now);
      } finally {
        admission.unlock();
      }
    }
    if (pattern == null) {
      return other;
    }
    pattern.heat.incrementAndGet();
    return pattern;
  }

  private @Nullable KeyPattern admit(PatternText text, long now) {
    KeyPattern admittedMeanwhile = byText.get(text);
    if (admittedMeanwhile != null) {
      return admittedMeanwhile;
    }
    if (2 * places.size() < capacity) {
      return place(text, places.size(), 0);
    }
    cool(now);
    int hash = text.hashCode();
    int slot = (hash * 0x9E3779B9) >>> (Integer.SIZE - CANDIDATE_BITS);
    if (candidates[slot] != hash && sightings[slot] > 0) {
      sightings[slot]--;
      return null;
    }
    candidates[slot] = hash;
    int seen = ++sightings[slot];
    if (seen % SIGHTINGS != 0) {
      return null;
    }
    int index = places.size() < capacity ? places.size() : coldest();
    if (index < places.size() && seen <= 2 * places.get(index).heat.get()) {
      return null;
    }
    sightings[slot] = 0;
    return place(text, index, seen);
  }

  private KeyPattern place(PatternText text, int index, int heat) {
    KeyPattern pattern = new KeyPattern(text.copy());
    pattern.heat.set(heat);
    if (index == places.size()) {
      places.add(pattern);
    } else {
      byText.remove(places.set(index, pattern).text);
    }
    byText.put(pattern.text, pattern);
    return pattern;
  }

  private int coldest() {
    int coldest = hand;
    for (int i = 0; i < Math.min(VICTIMS_COMPARED, capacity); i++) {
      hand = (hand + 1) % capacity;
      if (places.get(hand).heat.get() < places.get(coldest).heat.get()) {
        coldest = hand;
      }
    }
    return coldest;
  }

  private void cool(long now) {
    int halvings = (int) Math.min((now - cooledAt) / HALF_LIFE_NANOS, Integer.SIZE - 1);
    if (halvings > 0) {
      cooledAt = now;
      places.forEach(pattern -> pattern.heat.updateAndGet(heat -> heat >> halvings));
      for (int slot = 0; slot < sightings.length; slot++) {
        sightings[slot] >>= halvings;
      }
    }
  }
}
