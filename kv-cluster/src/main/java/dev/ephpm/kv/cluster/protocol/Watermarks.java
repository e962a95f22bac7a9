package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Decoder;
import dev.ephpm.kv.cluster.data.Encoder;
import dev.ephpm.kv.cluster.data.Version;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/** For each origin, a time up to which its writes are accounted for. The oldest are forgotten. */
final class Watermarks {
  static final int CAPACITY = 1024;

  private final Map<Long, Long> times = new LinkedHashMap<>();
  private long forgotten;

  long get(long origin) {
    return times.getOrDefault(origin, 0L);
  }

  void advance(long origin, long time) {
    if (time <= get(origin)) {
      return;
    }
    times.put(origin, time);
    if (times.size() > CAPACITY) {
      Map.Entry<Long, Long> oldest =
          Collections.min(times.entrySet(), Map.Entry.comparingByValue());
      forgotten = Math.max(forgotten, oldest.getValue());
      times.remove(oldest.getKey());
    }
  }

  void addAll(Watermarks other) {
    other.times.forEach(this::advance);
    forgotten = Math.max(forgotten, other.forgotten);
  }

  /** Tells whether the write is certainly accounted for. */
  boolean covers(Version version) {
    return version.time() <= get(version.origin());
  }

  /** Like {@link #covers}, but true as well when the origin may be a forgotten one. */
  boolean mayCover(Version version) {
    return covers(version) || (version.time() <= forgotten && !times.containsKey(version.origin()));
  }

  long latest() {
    return times.values().stream().reduce(0L, Math::max);
  }

  void write(Encoder out) {
    out.word(forgotten).list(times.entrySet(), (o, e) -> o.word(e.getKey()).word(e.getValue()));
  }

  static Watermarks read(Decoder in) {
    Watermarks marks = new Watermarks();
    marks.forgotten = in.word();
    for (int left = in.count(); left > 0; left--) {
      marks.advance(in.word(), in.word());
    }
    return marks;
  }
}
