package dev.ephpm.kv.script.lua;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A stack of values and of calls: a script's main one, or a coroutine's. It lives on the heap, so
 * neither recursion nor a coroutine takes any of a Java thread.
 */
public final class Coroutine extends LuaObject {
  /** The states that {@code coroutine.status} reports. */
  public enum Status {
    SUSPENDED,
    RUNNING,
    NORMAL,
    DEAD
  }

  private static final int MAX_CALLS = 20_000;
  private static final int INITIAL_SLOTS = 32;
  private static final int INITIAL_FRAMES = 4;
  private static final int FRAME_BYTES = 80;

  private final Machine machine;
  @Nullable Object[] stack = new Object[INITIAL_SLOTS];
  Frame[] frames = new Frame[INITIAL_FRAMES];

  /** The index of the running frame. Frame zero is the Java code that started this stack. */
  int depth;

  /** The end of the last list of values whose length only the run tells. */
  int top;

  Status status = Status.SUSPENDED;

  /** The nesting of Java calls at which this was resumed, the only one it can yield from. */
  int resumedAt = -1;

  @Nullable Coroutine resumer;
  private @Nullable Upvalue open;

  Coroutine(Machine machine) {
    this.machine = machine;
    frames[0] = new Frame(machine, this);
  }

  public Status status() {
    return status;
  }

  Frame frame() {
    return frames[depth];
  }

  void reserve(int slots) {
    if (slots > stack.length) {
      int capacity = Math.max(slots, 2 * stack.length);
      machine.meter().allocate(4L * capacity);
      stack = Arrays.copyOf(stack, capacity);
    }
  }

  Frame push() {
    int next = depth + 1;
    if (next == frames.length) {
      if (next >= MAX_CALLS) {
        throw machine.runtimeError("stack overflow");
      }
      machine.meter().allocate((long) FRAME_BYTES * next);
      frames = Arrays.copyOf(frames, Math.min(2 * next, MAX_CALLS));
    }
    if (frames[next] == null) {
      frames[next] = new Frame(machine, this);
    }
    depth = next;
    return frames[next];
  }

  /** Ends the running call, and moves its results to where the caller expects them. */
  void pop(@Nullable Object[] values, int from, int count) {
    Frame frame = frames[depth];
    int wanted = frame.wanted == Frame.ALL ? count : frame.wanted;
    top = frame.result + wanted;
    reserve(top);
    for (int i = 0; i < wanted; i++) {
      stack[frame.result + i] = i < count ? values[from + i] : null;
    }
    frame.closure = null;
    depth--;
  }

  /** Abandons the calls above a depth, after an error. */
  void unwind(int target) {
    if (depth > target) {
      close(frames[target + 1].result);
    }
    while (depth > target) {
      frames[depth--].closure = null;
    }
  }

  Upvalue capture(int slot) {
    Upvalue above = null;
    Upvalue next = open;
    for (; next != null && next.slot >= slot; next = next.below) {
      if (next.slot == slot) {
        return next;
      }
      above = next;
    }
    Upvalue created = new Upvalue(this, slot, next);
    if (above == null) {
      open = created;
    } else {
      above.below = created;
    }
    return created;
  }

  /** Detaches the captured variables from a slot upwards, as their scope ends. */
  void close(int slot) {
    while (open != null && open.slot >= slot) {
      Upvalue closing = open;
      open = closing.below;
      closing.close();
    }
  }

  /** Forgets every value, and gives back the memory of a stack that has grown. */
  void clear() {
    unwind(0);
    open = null;
    // A new array is young, so the collector's write barrier stays on its fast path.
    stack = new Object[INITIAL_SLOTS];
    if (frames.length > INITIAL_SLOTS) {
      frames = Arrays.copyOf(frames, INITIAL_FRAMES);
    }
    frames[0].top = 0;
    top = 0;
  }

  @Override
  long trace(Census census) {
    // Slots above the calls in progress hold leftovers, which must not stay alive uncounted.
    int end = top;
    for (int i = 0; i <= depth; i++) {
      end = Math.max(end, frames[i].top);
    }
    end = Math.min(end, stack.length);
    Arrays.fill(stack, end, stack.length, null);
    census.addAll(stack, end);
    census.add(resumer);
    return 64 + 4L * stack.length + (long) FRAME_BYTES * frames.length;
  }
}
