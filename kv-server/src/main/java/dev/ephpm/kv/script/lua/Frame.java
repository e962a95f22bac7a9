package dev.ephpm.kv.script.lua;

import org.jspecify.annotations.Nullable;

/**
 * One call in progress. Frames are reused, so a call allocates nothing.
 *
 * <pre>
 * | function | variadic arguments | registers, or a builtin's arguments |
 *   ^ result                        ^ base                               ^ top
 * </pre>
 */
final class Frame {
  /** The value of {@link #wanted} that asks for all results. */
  static final int ALL = -1;

  /** This frame as a builtin sees it. */
  final Args args;

  /** Null while a builtin runs. */
  @Nullable Closure closure;

  int result;
  int base;
  int top;
  int wanted;

  /** How many arguments a builtin has, or how many a Lua function has beyond its parameters. */
  int count;

  /** The instruction after the one that is running. */
  int pc;

  /** Whether the caller's own frame is gone. */
  boolean tailCall;

  Frame(Machine machine, Coroutine thread) {
    args = new Args(machine, thread, this);
  }

  /** The line that is running; -1 in a builtin. */
  int line() {
    return closure == null ? -1 : closure.code.lines[Math.max(pc - 1, 0)];
  }

  /** The variable behind an operand of the running instruction. */
  @Nullable Variable variable(int operand) {
    return closure == null ? null : Variable.of(closure.code, pc - 1, operand);
  }
}
