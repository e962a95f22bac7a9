package dev.ephpm.kv.store;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Small numbers for objects, so that memory outside the heap can refer to them. */
final class Handles<T> {
  private final List<@Nullable T> objects = new ArrayList<>();
  private final BitSet free = new BitSet();

  /** The handle that the next {@link #add} gives. */
  int next() {
    return free.isEmpty() ? objects.size() : free.length() - 1;
  }

  int add(T object) {
    int handle = next();
    if (handle == objects.size()) {
      objects.add(object);
    } else {
      objects.set(handle, object);
      free.clear(handle);
    }
    return handle;
  }

  T get(int handle) {
    return Objects.requireNonNull(objects.get(handle));
  }

  @Nullable T find(int handle) {
    return objects.get(handle);
  }

  void remove(int handle) {
    objects.set(handle, null);
    free.set(handle);
  }

  /** One more than the highest handle ever given. */
  int bound() {
    return objects.size();
  }
}
